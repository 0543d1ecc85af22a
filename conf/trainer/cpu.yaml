# Arguments of lightning.Trainer.
accelerator: cpu
devices: 1
precision: auto  # bf16-mixed where the processor has instructions for it, and else 32-true
max_epochs: 36
enable_progress_bar: true
