"""Takes batches of images through every stage, in two rounds, to their records."""

from postnet.pipeline.rounds import Pipeline, build_pipeline

__all__ = ["Pipeline", "build_pipeline"]
