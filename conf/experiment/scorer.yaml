# @package _global_
# The recipient scorer, from scratch. See docs/model.md.
start_from: bundled
networks: [scorer]
scorer:
  warm_start: false
trainer:
  precision: 32-true
  max_epochs: 12
