# @package _global_
# Adapts a model to the labelled mail in data.mail, and recalibrates it on a part that is held out.
start_from: bundled
networks: [first, second, detector, tagger]
model: null
data:
  mail: ???
  mail_share: 0.5      # the rest is drawn, so that other writing is not forgotten
  held_out: 0.25
  pen_share: 0.6
  batch_size: 16
  epoch_batches: 100
  validation_batches: 4
  subspace_batches: 0  # so small a step leaves the subspaces valid
  calibration_batches: 0
detector:
  pieces: 100
tagger:
  simulated: 1500
  pieces: 0
  read_share: 0.25
  lr: 0.0005
scorer:
  simulated: 1500
  pieces: 0
  read_share: 0.3
  lr: 0.0006
  weight_decay: 0.0
optimization:
  matrix_lr: 0.0002
  lr: 0.0002
  warmup_steps: 10
decision:
  pieces: 0
trainer:
  max_epochs: 3
