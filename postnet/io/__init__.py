"""Reads what users give: images, tables, workbooks, labels and weights; and replaces files safely.

In go paths and bytes. Out come grey pages, rows, labels and arrays, or an error that names the cause.
"""
