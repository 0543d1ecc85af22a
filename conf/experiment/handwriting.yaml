# @package _global_
# Goes on from a model that reads fonts to one that reads people. See docs/training.md.
start_from: ???
seed: 1
data:
  hand_share: 0.7
  pen_share: 0.55
  mail_share: 0.05
optimization:
  matrix_lr: 0.0025
  lr: 0.002
trainer:
  max_epochs: 40
