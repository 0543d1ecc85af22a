defaults:
  - _self_
  - fonts: bundled
  - override hydra/job_logging: none  # Hydra would log to stdout, which is for results
  - override hydra/hydra_logging: none

output: runs/eval-${now:%Y%m%d-%H%M%S}
folder: null  # images with a labels.jsonl; by default envelopes are synthesised in the validation fonts
layout: envelope

synthesis:
  count: 100
  seed: 1000
  hand_share: 0.0

model: null      # the bundled one
directory: null  # the bundled one
device: auto
threads: null
batch_size: 8

hydra:
  run:
    dir: ${output}
