"""The quick line finder: binarization, connected components and k-means.

In goes an upright, plain envelope. Out come the `Lines` of its likeliest destination block.
"""
