# Arguments of lightning.Trainer. Under torchrun, each process takes one GPU.
accelerator: gpu
devices: 1
precision: auto        # bf16-mixed where the GPU has it, and else 32-true
benchmark: true        # drawn lines all have one shape
max_epochs: 36
enable_progress_bar: true
