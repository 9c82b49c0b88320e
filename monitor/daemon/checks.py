"""Try what the daemon will need, without disturbing one that runs."""

import os
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from adapters.errors import InputError, ServiceError
from adapters.mqtt.broker import new_client_id
from adapters.mqtt.subscriber import Subscriber
from adapters.store.database import FILE_NAME, format_of
from monitor.config.mqtt import MqttSettings
from monitor.config.root import Config
from monitor.daemon.commissioning import RegisterRow, Trial, try_devices
from monitor.daemon.folder_trial import FileRow, try_folder
from monitor.daemon.hearing import never_heard, read_heard
from monitor.daemon.vitals import device_part
from monitor.daemon.watching import folder_part
from monitor.delivery import try_destinations
from monitor.pipeline.settings import foresee

_DEFAULT_BROKER = (
    "There is no [mqtt], so this is the default broker. Only `run` and `publish` need one: "
    "if you only replay recordings, ignore this"
)


class CheckResult(NamedTuple):
    """`detail` is what was found, or what is wrong and its cure."""

    part: str
    ok: bool
    detail: str
    registers: list[RegisterRow] | None = None
    files: list[FileRow] | None = None


def check_services(config: Config, folder: Path, *, notify: bool = False) -> list[CheckResult]:
    """Nothing is written, and only `notify` sends anything: a test notice on each route.

    An unreadable secret or certificate raises InputError.
    """
    config.web.secret("token")
    findings = [_check_store(folder)]
    if config.uses_broker:
        found = _check_broker(config.mqtt)
        if not found.ok and "mqtt" not in config.model_fields_set:
            found = found._replace(detail=f"{found.detail}. {_DEFAULT_BROKER}")
        findings.append(found)
    for name, trial in try_devices(config.modbus).items():
        findings.append(_device_result(name, config.modbus[name].url, trial))
    for name in config.folders:
        ok, detail, files = try_folder(name, config, folder)
        findings.append(CheckResult(folder_part(name), ok, detail, files=files))
    return findings + [CheckResult(*each) for each in try_destinations(config, notify=notify)]


def store_notes(config: Config, folder: Path) -> list[str]:
    """What this configuration would do to the store, and what it expects in vain there."""
    with suppress(InputError, ServiceError):
        waits, known = read_heard(folder)
        missing = [*config.near_misses(known), *never_heard(config, waits, known)]
        return foresee(config, folder) + missing
    return []


def _device_result(name: str, url: str, trial: Trial) -> CheckResult:
    detail = f"{url}: {'; '.join(trial.problems)}" if trial.problems else f"{url} answers"
    return CheckResult(device_part(name), not trial.problems, detail, trial.rows)


def _check_store(folder: Path) -> CheckResult:
    folder = folder.absolute()
    nearest = next(path for path in (folder, *folder.parents) if os.access(path, os.F_OK))
    if not nearest.is_dir():
        return CheckResult("store", False, f"{nearest} is a file; name a folder in [store]")
    file = folder / FILE_NAME
    if not os.access(nearest, os.W_OK | os.X_OK) or (
        file.exists() and not os.access(file, os.W_OK)
    ):
        return CheckResult("store", False, f"cannot write in {nearest}; run as the daemon's user")
    try:
        format_of(folder)
    except (InputError, ServiceError) as error:
        return CheckResult("store", False, str(error))
    return CheckResult(
        "store", True, f"{folder} can be {'written' if nearest == folder else 'made'}"
    )


def _check_broker(settings: MqttSettings) -> CheckResult:
    # Under the daemon's own id we would take its session, and with it its messages.
    client_id = f"{settings.client_id}-check" if settings.client_id else new_client_id()
    try:
        with Subscriber(settings.broker(), client_id) as subscriber:
            subscriber.subscribe(settings.filters())
            subscriber.wait_for(lambda: subscriber.settled, "our subscription")
    except ServiceError as error:
        return CheckResult("broker", False, str(error))
    if subscriber.refusals:
        return CheckResult("broker", False, "; ".join(subscriber.refusals.values()))
    return CheckResult(
        "broker",
        True,
        f"{subscriber.broker} accepts the login and the subscription to "
        f"{', '.join(settings.filters())}; only arriving data prove that its access rules let us "
        "read",
    )
