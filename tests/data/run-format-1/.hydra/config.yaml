output: run
resume: false
start_from: bundled
networks:
- detector
seed: 0
threads: null
directory: null
recognizer: line
characters:
  syllables: null
  hidden: 96
  subspace_rank: 3
  nonlinear: true
  train: 400000
  subspaces: 100000
  validation: 100000
  test: 20000
  miscut_share: 0.35
  prior_samples: 20
  batch_size: 512
  lr: 0.02
  weight_decay: 0.01
model:
  channels: 4
  features: 32
  context_layers: 1
  hidden: 32
  subspace_rank: 4
  composes: true
detector:
  channels:
  - 4
  - 8
  - 8
  - 8
  - 8
  warm_start: false
  pieces: 1
  mail: []
  batch_size: 1
prior:
  lines: 400000
tagger:
  characters: 16
  lines: 16
  layers: 1
  warm_start: true
  simulated: 30
  pieces: 1
  mail: []
  left_out: []
  read_share: 0.05
  batch_size: 16
  lr: 0.003
scorer:
  members: 2
  hidden: 8
  warm_start: true
  simulated: 30
  pieces: 1
  mail: []
  read_share: 0.15
  batch_size: 48
  lr: 0.004
  weight_decay: 0.1
data:
  batch_size: 8
  workers: 0
  hand_share: 0.45
  pen_share: 0.0
  digits: null
  words: null
  mail: []
  mail_share: 0.07
  held_out: 0.0
  layout: envelope
  epoch_batches: 3
  validation_batches: 2
  subspace_batches: 4
  calibration_batches: 4
decision:
  pieces: 0
  composed_share: 0.6
  hand_share: 0.7
  trap_share: 0.08
  unaddressed_share: 0.05
  mail: []
optimization:
  matrix_lr: 0.003
  lr: 0.003
  weight_decay: 0.05
  warmup_steps: 2
  decay_share: 0.7
  max_gradient_norm: 2.0
  rival_classes: 400
fonts:
  train:
    print: []
    hand: []
    sheets: []
    latin: []
  validation:
    print: []
    hand: []
    sheets: []
trainer:
  accelerator: cpu
  devices: 1
  precision: 32-true
  max_epochs: 1
  enable_progress_bar: false
