"""Where work runs: devices, worker processes, clusters, and the timing of stages.

It knows nothing of mail. In go tensors or tasks; out come the tensors on a device, or the results in order.
"""
