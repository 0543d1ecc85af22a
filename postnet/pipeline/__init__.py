"""Takes batches of images through every stage, in two rounds, to their records."""
