# Arguments of lightning.Trainer. Under torchrun, each process takes one GPU.
accelerator: gpu
devices: 1
precision: auto        # bf16-mixed where the GPU has it, and else 32-true
benchmark: false       # cuDNN would search anew for each shape, and real lines and mail have hundreds
max_epochs: 36
enable_progress_bar: true
