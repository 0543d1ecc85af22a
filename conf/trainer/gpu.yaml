# Arguments of lightning.Trainer. Under torchrun, each process takes one GPU.
accelerator: gpu
devices: 1
precision: bf16-mixed  # use 32-true on a GPU without bfloat16
benchmark: true        # drawn lines all have one shape
max_epochs: 36
enable_progress_bar: true
