"""Reads what spreadsheets save: .xlsx, .xls, and the HTML and XML that pose as .xls.

Each reader gives a file's `Sheet`s, and each of those its rows of text.
"""
