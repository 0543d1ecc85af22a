defaults:
  - _self_
  - fonts: bundled
  - trainer: cpu
  - experiment: null
  - override hydra/job_logging: none  # Hydra would log to stdout, which is for results
  - override hydra/hydra_logging: none

output: runs/train-${now:%Y%m%d-%H%M%S}  # the checkpoint, the logs and the finished model
resume: false                            # continue from output's checkpoint, with that run's settings
start_from: null                         # a model's folder, or `bundled`; no larger than `model`
networks: [first]                        # to train: any of first, second, detector, prior, tagger and scorer; none only recalibrates
seed: 0
threads: null                            # of torch, and processes that synthesise mail; by default every core
directory: null                          # the bundled one
recognizer: line                         # or `characters`, the paper's, with the settings of that name

characters:
  syllables: null          # how many of the directory's commonest; null is all, with digits and marks
  hidden: 96
  subspace_rank: 3
  nonlinear: true          # normalisation by ink density
  train: 400000            # characters; the next two are drawn afresh, and the last two in the validation fonts
  subspaces: 100000
  validation: 100000
  test: 20000
  miscut_share: 0.35       # wrongly cut pieces that are trained to give no output, for each character
  prior_samples: 20        # of the pooled histogram in each class's bins
  batch_size: 512
  lr: 0.02
  weight_decay: 0.01

model:
  channels: 32
  features: 192
  context_layers: 2
  hidden: 160
  subspace_rank: 4
  composes: true           # also read the 8,821 syllables outside KS X 1001, from their jamo

detector:
  channels: [16, 32, 48, 64, 96]
  warm_start: true         # go on from start_from's detector, where that is set
  pieces: 2400             # composed in the training fonts
  mail: []                 # and folders that `postnet synth` wrote
  batch_size: 12

prior:
  lines: 400000            # of invented mail, which its trigrams are counted in

tagger:
  characters: 64           # the widths of a character's vector and a line's
  lines: 96
  layers: 3                # of attention between lines
  warm_start: true
  simulated: 20000         # pieces that are only laid out, and as many typed addresses
  pieces: 500              # and pieces that are drawn in the training fonts, and read
  mail: []                 # and labelled folders
  left_out: []             # carriers' forms that it never sees, to measure it on an unknown one
  read_share: 0.05         # of the examples, from pieces that were read
  batch_size: 16
  lr: 0.003

scorer:                    # optional: where a model has one, it chooses among the tagger's blocks
  members: 4               # networks that are averaged
  hidden: 48
  warm_start: true
  simulated: 30000         # pieces that are only laid out
  pieces: 1500             # and pieces that are drawn in the training fonts, and read
  mail: []                 # and labelled folders
  read_share: 0.15         # of the examples, from pieces that were read
  batch_size: 48
  lr: 0.004
  weight_decay: 0.1

data:
  batch_size: 32
  workers: auto            # processes that draw batches: one beside a processor, and all other cores beside a GPU
  hand_share: 0.45         # of drawn lines, where there are handwriting fonts or simulated writers
  pen_share: 0.0           # of writers, who are simulated stroke by stroke instead of taken from a font
  digits: null             # real handwritten digits: MNIST as CSV
  words: null              # everyday words, each with its frequency on a line
  mail: []                 # labelled folders, such as those of `postnet synth`
  mail_share: 0.07         # of batches, where there is such a folder
  layout: envelope         # of that mail, or `block`
  crops: []                # data sets of lines or words: a gt.txt, or a .gt.txt beside each image
  crop_share: 0.5          # of batches, where there are any
  validation_crops: []     # the same, only to validate and calibrate on
  held_out: 0.0            # share of the mail which calibrates instead; of the crops too, without validation_crops
  epoch_batches: 500       # between checkpoints
  validation_batches: 20
  subspace_batches: 1000
  calibration_batches: 600

decision:                  # the mail on which answers' confidences are calibrated
  pieces: 1000             # synthesised in the validation fonts
  composed_share: 0.6      # of those; the rest are plain envelopes,
  hand_share: 0.7          # of which this share is handwritten
  trap_share: 0.08
  unaddressed_share: 0.05  # of real mail, at most: blank, returned, or two in a picture. More are weighted down to it
  mail: []                 # and labelled envelopes that were not trained on

optimization:
  matrix_lr: 0.003         # Muon
  lr: 0.003                # AdamW
  weight_decay: 0.05
  warmup_steps: 100
  decay_share: 0.7         # last part of the run, over which the rates fall to zero
  max_gradient_norm: 2.0
  rival_classes: 400       # sampled for the softmax in each step

hydra:
  output_subdir: null  # a run writes .hydra/ itself, once it is sure to replace no earlier run's
  run:
    dir: ${output}
  sweep:
    dir: runs/sweep-${now:%Y%m%d-%H%M%S}  # each job's output is a numbered folder in it
