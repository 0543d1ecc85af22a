"""Lines and envelopes drawn from fonts, with their truth."""
