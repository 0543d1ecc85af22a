"""Pictures and offline web pages for people.

In go pages with their records. Out come PNG overlays and self-contained HTML files.
"""
