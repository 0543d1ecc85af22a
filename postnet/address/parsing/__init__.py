"""Finds the names, numbers and postcodes of an address in a lattice of character candidates."""
