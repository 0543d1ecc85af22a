# Lists of font files, folders or glob patterns. An empty print list means the one bundled font.
# Sheets are scans of a person's syllables; see docs/training.md.
train:
  print: []
  hand: []
  sheets: []
  latin: []  # fonts without Hangul, for digits and Latin letters
validation:  # for validation and calibration only
  print: []
  hand: []
  sheets: []
