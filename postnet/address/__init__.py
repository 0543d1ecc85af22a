"""The address directory and the interpreter that searches it. Imports no torch."""
