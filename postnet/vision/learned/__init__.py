"""The learned line finder: grey images in, and every line of text out, at any scale and angle.

`network` predicts maps, `maps` turns them into lines, and `finder` chooses the scale and the angle.
`cutting` prepares the lines for the recogniser.
"""
