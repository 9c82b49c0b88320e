"""Services that open an incident for a notice, and close it for a later one with the same id."""

import hashlib
import sys
from typing import Any

import requests

from adapters.destinations.clients import Notice

# What Apprise's services call that id. Without one they pair by title, or give all the same.
_ID_NAMES = ("dedup", "entity_id", "external_id", "thirdparty", "alias")
_PRIORITIES = {"critical": 1, "warning": 3, "info": 5}


class Incidents:
    """Gives each alert an incident of its own. `given` are the options that the URL sets."""

    def __init__(self, service: Any, id_name: str, given: set[str]) -> None:
        self._service = service
        self._id_name = id_name
        self._own_id = getattr(service, id_name) or ""
        if "action" not in given:
            service.action = "map"

    def prepare(self, notice: Notice) -> None:
        """Call before Apprise sends the notice."""
        digest = hashlib.sha256(f"{self._own_id}{notice.key}".encode()).hexdigest()
        setattr(self._service, self._id_name, digest)

    def send_instead(self, notice: Notice) -> bool | None:
        """Whether the notice was taken, or None if it is for Apprise to send."""
        return None

    def follow_up(self, notice: Notice) -> bool:
        """Call after the notice was taken. False means that the incident is not up to date."""
        return True


class OpsgenieIncidents(Incidents):
    """Also Jira, which has the same API.

    Apprise closes only alerts that it remembers, and by an id that the service does not know.
    """

    def __init__(self, service: Any, id_name: str, given: set[str]) -> None:
        super().__init__(service, id_name, given)
        self._closes = service.action == "map"
        self._ranks = "priority" not in given
        if self._closes:
            service.action = "new"

    def prepare(self, notice: Notice) -> None:
        super().prepare(notice)
        if self._ranks and notice.level in _PRIORITIES:
            self._service.priority = _PRIORITIES[notice.level]

    def send_instead(self, notice: Notice) -> bool | None:
        if notice.level != "resolved" or not self._closes:
            return None
        return self._ask(requests.post, "close", {"source": "pdlife", "note": notice.text})

    def follow_up(self, notice: Notice) -> bool:
        """A second alert under an open alias only raises its count."""
        if not (notice.changed and self._ranks):
            return True
        return self._ask(requests.put, "priority", {"priority": f"P{self._service.priority}"})

    def _ask(self, method: Any, action: str, body: dict[str, str]) -> bool:
        service = self._service
        regions = f"{service.service_name.upper()}_API_LOOKUP"
        alerts = getattr(sys.modules[service.__module__], regions)[service.region_name]
        url = f"{alerts}/{service.alias}/{action}"
        return bool(service._fetch(method, url, body, {"identifierType": "alias"})[0])


def incidents_of(service: Any, given: set[str]) -> Incidents | None:
    """None for a service that keeps no incidents."""
    id_name = next((name for name in _ID_NAMES if hasattr(service, name)), None)
    if id_name is None or "map" not in service.template_args.get("action", {}).get("values", ()):
        return None
    return (OpsgenieIncidents if id_name == "alias" else Incidents)(service, id_name, given)
