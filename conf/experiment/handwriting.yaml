# @package _global_
# The larger second model, for the lines that the first is unsure of. See docs/model.md.
start_from: bundled
networks: [second]
seed: 2
model:
  channels: 48
  features: 256
  context_layers: 4
  hidden: 192
  subspace_rank: 1
  composes: true
data:
  batch_size: 48
  hand_share: 0.9
  pen_share: 0.45
  mail_share: 0.04
  subspace_batches: 300
  calibration_batches: 300
optimization:
  matrix_lr: 0.0015
  lr: 0.0012
  decay_share: 0.9
trainer:
  max_epochs: 15
