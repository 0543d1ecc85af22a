"""Decides where work runs, among devices, worker processes and clusters, and times its stages.

It knows nothing of mail. In go tensors or tasks; out come the tensors on a device, or the results in order.
"""
