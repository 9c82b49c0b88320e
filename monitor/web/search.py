"""Finding assets by the words that the list of the fleet shows."""

from collections.abc import Iterator

from monitor.records.diagnosis import SOURCE_NAMES
from monitor.store.views import Json

_STATES = {"info": "notice", "ok": "no alert", "breakdown": "broken down"}
_MARKED = {"acknowledged": "acknowledged", "shelved_until": "shelved", "in_doubt": "in doubt"}


def matching(assets: list[Json], search: str) -> list[Json]:
    """Those that mention every word: the exact name first, then other names, then the rest."""
    phrase = " ".join(words := search.casefold().split())

    def mentions(asset: Json) -> bool:
        text = " ".join(filter(None, _words(asset))).casefold()
        return all(word in text for word in words)

    def distance(asset: Json) -> tuple[bool, bool]:
        name = " ".join(asset["asset"].casefold().split())
        return name != phrase, phrase not in name

    return sorted(filter(mentions, assets), key=distance)


def _words(asset: Json) -> Iterator[str | None]:
    yield from (asset[key] for key in ("asset", "insulation", "equipment", "peer_group", "unknown"))
    yield from (asset["state"], _STATES.get(asset["state"]), "simulated" * asset["simulated"])
    yield asset["phase"] and f"phase {asset['phase']}"
    if diagnosis := (asset["assessment"] or {}).get("diagnosis"):
        yield from (
            SOURCE_NAMES[each] for each in (diagnosis["source"], *diagnosis["also_present"])
        )
    for alert in asset["alerts"]:
        yield from (alert["rule"], "stale" * (alert["rule"] == "sensor_silent"))
        yield from (words for key, words in _MARKED.items() if alert[key])
