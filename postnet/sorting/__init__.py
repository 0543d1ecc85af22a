"""The second pass: fingerprints, the store, and plans that put mail in delivery order."""
