# @package _global_
# The line detector, from scratch. See docs/model.md.
start_from: bundled
networks: [detector]
detector:
  warm_start: false
optimization:
  matrix_lr: 0.004
  lr: 0.004
  weight_decay: 0.03
trainer:
  max_epochs: 14
