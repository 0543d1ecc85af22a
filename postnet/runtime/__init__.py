"""Where work runs: devices, worker processes, clusters, and the timing of stages.

It knows nothing of mail. In go tensors or tasks, and out come the same on a device, or their results in order.
"""
