"""Trying the destinations, for `pdlife check` and before a new configuration is taken up."""

from contextlib import ExitStack, closing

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
                    if reason := service.send(Author(config.web.link).test(name)):
                        raise ServiceError(reason)
                found = "a test notice was accepted; see that it has arrived"
            else:
                with closing(settings.client()) as client:
                    found = client.check()
            findings.append((name, True, found))
        except (InputError, ServiceError) as error:
            findings.append((name, False, str(error)))
    return findings
