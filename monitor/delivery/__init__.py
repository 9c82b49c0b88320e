"""Draining the outbox. A record leaves it only once its destination has it."""

from monitor.delivery.checks import try_destinations, validate_destinations
from monitor.delivery.health import Health
from monitor.delivery.lanes import Notifier
from monitor.delivery.workers import Delivery, deliver_in_background, deliver_pending

__all__ = [
    "Delivery",
    "Health",
    "Notifier",
    "deliver_in_background",
    "deliver_pending",
    "try_destinations",
    "validate_destinations",
]
