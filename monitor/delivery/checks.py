"""Trying the destinations, for `pdlife check` and before a new configuration is taken up."""

import uuid
from contextlib import ExitStack, closing
from io import BytesIO

from adapters.destinations.clients import Notice, NoticeClient
from adapters.errors import InputError, ServiceError
from monitor.config.destinations import NoticeDestination
from monitor.config.root import Config
from monitor.delivery.health import Health
from monitor.delivery.lanes import open_lanes
from monitor.delivery.notices import Author


def validate_destinations(config: Config) -> None:
    """Raises InputError for a secret or a URL that cannot be used. Connects to nothing."""
    with ExitStack() as stack:
        open_lanes(stack, config, {}, Author(config.web.link), notify=True, health=Health())


def try_destinations(config: Config, *, notify: bool = False) -> list[tuple[str, bool, str]]:
    """Each destination's name, whether it passed, and what was found or is wrong.

    Nothing is stored. With `notify`, each route for people gets a test notice.
    """
    destinations = config.destinations()
    if notify and not any(isinstance(one, NoticeDestination) for one in destinations.values()):
        raise InputError("--notify has nowhere to send; add a [notify.NAME] to the configuration")
    findings = []
    for name, settings in (*destinations.items(), ("heartbeat", config.heartbeat)):
        if settings is None:
            continue
        try:
            if notify and isinstance(settings, NoticeDestination):
                with closing(settings.client()) as service:
                    found = _send_test(service, name, settings, config.web.link(None))
            else:
                with closing(settings.client()) as client:
                    found = client.check()
            findings.append((name, True, found))
        except (InputError, ServiceError) as error:
            findings.append((name, False, str(error)))
    return findings


def _send_test(client: NoticeClient, name: str, route: NoticeDestination, link: str | None) -> str:
    """As a real notice goes: at a severity that the route takes, with a picture, and resolved."""
    notice = Notice(
        title="Test notice from pdlife",
        text=f"This is a test of the route {name}. No asset needs attention because of it.",
        link=link,
        details="",
        level="critical" if route.min_severity == "critical" else "warning",
        key=f"test {uuid.uuid4()}",
        picture_png=_test_picture() if client.shows_pictures else None,
    )
    found = "a test notice was accepted"
    for each in [notice, notice._replace(level="resolved")][: 1 + client.keeps_incidents]:
        outcome = client.send(each, client.recipients)
        if outcome.refusal:
            raise ServiceError(outcome.refusal)
        for address, reason in outcome.deferred.items():
            raise ServiceError(f"{address} was put off ({reason}); the daemon would try again")
        found += ", but only without its picture" * outcome.picture_refused
    return found + ", and then resolved" * client.keeps_incidents + "; see that it has arrived"


def _test_picture() -> bytes:
    from matplotlib.figure import Figure

    figure, png = Figure(figsize=(6, 1)), BytesIO()
    figure.text(0.5, 0.5, "A real notice shows the asset's trend and pattern here.", ha="center")
    figure.savefig(png, format="png")
    return png.getvalue()
