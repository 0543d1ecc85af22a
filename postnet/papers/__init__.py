"""The five published methods, one module for each paper. docs/papers.md shows them in use.

The names in `__all__` are public. Each works on a batch, on the device that its input is on. Images are
`(B, 1, H, W)` uint8, masks are true for ink, and boxes are `x0, y0, x1, y1` in pixels, end-exclusive.
"""

from postnet.ops.kmeans import kmeans
from postnet.papers.binarization import niblack, otsu, sauvola
from postnet.papers.block_location import cluster_text, label_components, locate_block
from postnet.papers.character_confidence import (
    Mlp,
    ScoreHistograms,
    closeness,
    direction_features,
    normalize_characters,
)
from postnet.papers.virtual_id import box_similarities, kept_candidates
from postnet.papers.word_segmentation import segment_lines, segment_words
from postnet.recognition.subspace import SubspaceHeads

__all__ = [
    "Mlp",
    "ScoreHistograms",
    "SubspaceHeads",
    "box_similarities",
    "closeness",
    "cluster_text",
    "direction_features",
    "kept_candidates",
    "kmeans",
    "label_components",
    "locate_block",
    "niblack",
    "normalize_characters",
    "otsu",
    "sauvola",
    "segment_lines",
    "segment_words",
]
