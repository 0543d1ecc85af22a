# @package _global_
# Lim, Jeong, Jang and Kim's experiment: an MLP of 250-50-125 at their sample counts.
recognizer: characters
characters:
  syllables: 125
  hidden: 50
  subspace_rank: 30
  train: 53293
  subspaces: 26646
  validation: 26646
  test: 26646
  miscut_share: 0.0
  prior_samples: 0
  batch_size: 256
decision:
  pieces: 0
trainer:
  precision: 32-true
  max_epochs: 30
