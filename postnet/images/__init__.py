"""Turns files, and images in memory, into grey pages as a viewer would show them."""
