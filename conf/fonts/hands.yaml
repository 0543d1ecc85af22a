# The fonts of `full`, and real people's writing: see docs/model.md.
defaults:
  - full

hands: ???  # holds train/traced, train/scanned, validation/traced and validation/scanned

train:
  hand:
    - ${fonts.root}/train/hand
    - ${fonts.hands}/train/traced
  sheets:
    - ${fonts.hands}/train/scanned
validation:
  hand:
    - ${fonts.root}/validation/hand
    - ${fonts.hands}/validation/traced
  sheets:
    - ${fonts.hands}/validation/scanned
