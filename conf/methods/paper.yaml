# What `postnet read --preset paper` uses.
binarizer: paper
block: paper
lines: paper
words: paper
recognizer: paper
character_binarizer: paper
