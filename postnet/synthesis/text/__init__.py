"""Invents the words on mail, with the field that each character belongs to."""
