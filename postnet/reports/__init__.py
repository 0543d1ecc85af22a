"""Pictures and self-contained HTML pages for people."""
