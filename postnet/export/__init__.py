"""Writes the tensor half of the pipeline as one TorchScript file.

In goes a model's folder. Out comes a file that needs only torch.
"""
