# Lists of font files, folders or glob patterns. An empty print list means the one bundled font.
train:
  print: []
  hand: []
validation:  # for validation and calibration only
  print: []
  hand: []
