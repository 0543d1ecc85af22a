defaults:
  - _self_
  - fonts: bundled
  - methods: default
  - override hydra/job_logging: none  # Hydra would log to stdout, which is for results
  - override hydra/hydra_logging: none

output: runs/eval-${now:%Y%m%d-%H%M%S}
folder: null  # images with a labels.jsonl, or crops with a gt.txt; by default mail is synthesised in the validation fonts
layout: envelope

synthesis:
  count: 100
  seed: 1000
  hand_share: 0.0
  trap_share: 0.0  # unlisted, unaddressed and lot-addressed pieces, and wrong postcodes
  plain: true      # upright envelopes; false composes any mail, with these as for `postnet synth`:
  unaddressed_share: 0.0
  combinations: all

site:              # read as with --area and --roster, and count the labels' `place`
  area: []
  roster: null
  area_of_each: null   # recipient: each piece's own district is its area; sender: that of every address read on it
  people: 0            # synthesise one building's mail and its roster of so many, which are then the defaults
  composed_share: 0.1  # of that mail, which is of any kind; the rest is plain envelopes

against_paper: true  # also read everything with the paper preset
stages:              # each stage alone, on synthesised data; 0 skips one and null all
  scans: 3               # pages of each kind of paper, for the binarizers
  pixel_truth: null      # also a folder of *_source.png and *_target.png, such as DIBCO's
  words: 7000
  characters: 10000
  as_described: 40       # envelopes of each kind that are made to the papers' own descriptions
  character_model: null  # by default the paper preset's

without: []        # also read without each of these mechanisms, as in [vote,prior]; or all
rare_syllables: 0  # outside KS X 1001, read in each validation print font that has them
export: false      # also export the model, and compare its postcodes with the reader's

two_pass:        # recognising pieces again; null skips it
  count: 60      # a synthesised pile,
  bulk: 20       # of which this many are one mailing
  first: null    # or else two labelled folders, the second with `same_as`
  second: null
  crowd: 0       # also time matching with the store filled up to this many fingerprints

model: null      # the bundled one
max_error: null  # as `postnet read`
directory: null  # the bundled one
device: auto
threads: null
batch_size: 8

hydra:
  run:
    dir: ${output}
  sweep:
    dir: runs/sweep-${now:%Y%m%d-%H%M%S}  # each job's output is a numbered folder in it
