# @package _global_
# A whole model from no weights, in Debian's fonts. See docs/model.md.
defaults:
  - override /fonts: debian

networks: [first, detector, prior, tagger]
data:
  hand_share: 0.3
  pen_share: 0.6  # Debian has few hands
