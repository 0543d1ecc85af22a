"""Files that several stages read and write."""
