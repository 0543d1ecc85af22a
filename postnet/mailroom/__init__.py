"""Keeps mail in a store, recognises it on a second pass, and puts it in delivery order.

In go pages, corrections and a plan. Out come records with their ids, routes and bins.
"""
