# @package _global_
# The weights of `postnet read --preset paper`.
recognizer: characters
decision:
  pieces: 0  # the papers calibrate characters only
trainer:
  precision: 32-true
  max_epochs: 10
