# Arguments of lightning.Trainer.
accelerator: cpu
devices: 1
precision: bf16-mixed  # use 32-true on a processor without bfloat16 instructions
max_epochs: 36
enable_progress_bar: true
