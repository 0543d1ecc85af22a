"""Draws text as a printer or a hand would: glyphs, characters, lines and pages."""
