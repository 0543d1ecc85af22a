"""The papers' image stages as published. docs/methods.md says how their unclear points were read."""
