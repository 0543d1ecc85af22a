# @package _global_
# Takes the first network on to labels, photos and real hands. See docs/model.md.
start_from: bundled
networks: [first]
seed: 3
data:
  hand_share: 0.22
  pen_share: 0.15
  mail_share: 0.2
  subspace_batches: 0      # they stay valid, and a new fit needs lines that hold every class
  calibration_batches: 300
optimization:
  matrix_lr: 0.0012
  lr: 0.001
  decay_share: 0.9
trainer:
  max_epochs: 5
