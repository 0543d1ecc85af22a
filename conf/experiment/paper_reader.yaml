# @package _global_
# The weights of `postnet read --preset paper`.
recognizer: characters
decision:
  hand_share: 0.0
trainer:
  precision: 32-true
  max_epochs: 10
