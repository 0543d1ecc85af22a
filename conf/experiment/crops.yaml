# @package _global_
# Takes both recognisers on to the line or word crops in data.crops. See docs/training.md.
start_from: bundled
networks: [first, second]
model: null
data:
  crops: ???
  held_out: 0.05
  pen_share: 0.45
  subspace_batches: 0  # they stay valid, and a new fit needs lines that hold every class
  calibration_batches: 0
optimization:
  matrix_lr: 0.001
  lr: 0.001
  decay_share: 0.9
decision:
  pieces: 0            # mail in a font that was trained on would make the model too sure
trainer:
  max_epochs: 10
