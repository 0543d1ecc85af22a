# @package _global_
# The recipient scorer, from scratch. See docs/model.md.
start_from: bundled
networks: [scorer]
scorer:
  warm_start: false
  simulated: 50000
  read_share: 0.08
trainer:
  precision: 32-true
  max_epochs: 20
