# @package _global_
# Every stage in a few seconds, to check an installation. The model reads nothing.
model:
  channels: 4
  features: 32
  context_layers: 1
  hidden: 32
data:
  batch_size: 8
  workers: 0
  epoch_batches: 10
  validation_batches: 2
  subspace_batches: 4
  calibration_batches: 4
detector:
  channels: [4, 8, 8, 8, 8]
  pieces: 3
  batch_size: 4
tagger:
  characters: 16
  lines: 16
  layers: 1
  simulated: 30
  pieces: 1
scorer:
  members: 2
  hidden: 8
  simulated: 30
  pieces: 1
decision:
  pieces: 2
optimization:
  warmup_steps: 2
trainer:
  precision: 32-true
  max_epochs: 2
