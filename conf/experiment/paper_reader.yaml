# @package _global_
# The weights of `postnet read --preset paper`.
recognizer: characters
trainer:
  precision: 32-true
  max_epochs: 10
