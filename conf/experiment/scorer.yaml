# @package _global_
# A recipient scorer, which then chooses among the tagger's blocks. See docs/training.md.
start_from: bundled
networks: [scorer]
scorer:
  warm_start: false
  simulated: 50000
  read_share: 0.08
trainer:
  precision: 32-true
  max_epochs: 20
