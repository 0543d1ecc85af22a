"""What one site knows of its own mail: its area, and its roster of people. `Site` is the entry point."""
