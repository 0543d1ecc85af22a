# The variant of each stage; docs/methods.md describes them.
binarizer: default            # default, otsu, sauvola or paper
block: default                # default or paper
lines: default                # default or paper
words: spaces                 # spaces, default or paper
recognizer: default           # default or paper
character_binarizer: default  # as binarizer
