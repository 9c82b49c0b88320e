"""All the work that is done per pulse or reading. It is pure, so it can run on any machine."""

from monitor.features.extract import extract
from monitor.features.facts import features_in
from monitor.features.pulses import prepare_pulses

__all__ = ["extract", "features_in", "prepare_pulses"]
