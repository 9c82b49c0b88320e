"""From facts to stored conclusions: the one way that live and replayed data take."""

from adapters.store.rejects import Rejected
from monitor.pipeline.intake import Counts
from monitor.pipeline.writer import Pipeline, open_pipeline

__all__ = ["Counts", "Pipeline", "Rejected", "open_pipeline"]
