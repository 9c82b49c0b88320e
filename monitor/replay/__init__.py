"""Recordings through the pipeline, in this process or spread over workers."""

from monitor.replay.extraction import extract_recordings
from monitor.replay.folding import Batch, replay_recordings

__all__ = ["Batch", "extract_recordings", "replay_recordings"]
