"""The learned line finder: a small feature pyramid network.

In goes any page. Out come `Detections`: a turned rectangle for every line, at any scale and angle.
"""
