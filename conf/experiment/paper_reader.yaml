# @package _global_
# The weights of `postnet read --preset paper`.
recognizer: characters
decision:
  pieces: 1000
  hand_share: 0.0  # it reads only print
trainer:
  precision: 32-true
  max_epochs: 10
