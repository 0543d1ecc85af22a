"""From line images to calibrated character candidates."""
