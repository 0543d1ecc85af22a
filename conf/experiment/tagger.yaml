# @package _global_
# The page tagger, from scratch. See docs/model.md.
start_from: bundled
networks: [tagger]
tagger:
  warm_start: false
optimization:
  weight_decay: 0.03
trainer:
  precision: 32-true
  max_epochs: 15
