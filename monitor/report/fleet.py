"""Assets as people think of them: as phases of an equipment, and among their peers."""

import re
import statistics
from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Callable

from adapters.quantities.timestamps import parse_time
from monitor.records import as_json
from monitor.store.past import assets_at
from monitor.store.views import ENDED, Json, Views

# Of five, two assets can be far out without moving the median away from the others.
FEWEST_PEERS = 5
LEVEL_NAMES = {"qm": "Qm", "q_max": "largest pulse"}
_READINGS_SEARCHED = (16, 2000)
_STANDING = (
    *("quantity", "qm", "unit", "decibel_unit", "count", "rank", "percentile"),
    *("lowest", "median", "highest", "reason"),
)


def read_fleet(views: Views, at_ns: int | None = None) -> list[Json]:
    """`Views.assets`, each with its place, its `peers`, `last_valid` and `reassessing`.

    `equipment_states` counts the states of all members of its equipment, the most urgent first.
    With `at_ns`, all is as it stood then.
    """
    assets = views.assets()
    assets = _placed(views, assets if at_ns is None else assets_at(views, assets, at_ns))
    _compare(assets)
    _count_members(assets)
    return assets


def read_asset(views: Views, name: str, fleet: Callable[[Views], list[Json]] = read_fleet) -> Json:
    """One asset as in `read_fleet`. The `fleet` is read only for its peers or equipment."""
    (asset,) = _placed(views, [views.known_asset(name)])
    if group := asset["peer_group"]:
        peers = (each for each in fleet(views) if each["peer_group"] == group)
        _compare([asset, *(dict(each) for each in peers if each["asset"] != name)])
    if equipment := asset["equipment"]:
        members = (each for each in fleet(views) if each["equipment"] == equipment)
        asset["equipment_states"] = Counter(each["state"] for each in members)
    return asset


def read_alone(views: Views, name: str, at_ns: int) -> list[Json]:
    """One asset as it stood at a time, without its peers; none if it had not yet been measured."""
    return _placed(views, assets_at(views, [views.known_asset(name)], at_ns))


def grouped(ranked: list[Json]) -> list[Json]:
    """Each equipment in the place of its most urgent asset, in the order of its phases."""
    groups = defaultdict(list)
    for place, asset in enumerate(ranked):
        groups[asset["equipment"] or place].append(asset)
    return [asset for group in groups.values() for asset in sorted(group, key=_phase_order)]


def measured(asset: Json) -> Json | None:
    """The features to show as an asset's present ones, which are never an invalid reading's."""
    features: Json | None = asset["features"]
    return features if features and features["valid"] else asset["last_valid"]


def main_level(features: Json) -> tuple[str, float] | None:
    """The larger Qm, or else the largest pulse, under the name "qm" or "q_max"."""
    if sides := [qm for key in ("qm_pos", "qm_neg") if (qm := features[key]) is not None]:
        return "qm", max(sides)
    return None if features["q_max"] is None else ("q_max", features["q_max"])


def _phase_order(asset: Json) -> list[list[tuple[str, int]]]:
    """By phase and then by name, with "slot 2" before "slot 10"."""
    names = ((asset[key] or "").casefold() for key in ("phase", "asset"))
    parts = (re.findall(r"([^0-9]*)([0-9]{0,18})", name) for name in names)
    return [[(text, int(digits or -1)) for text, digits in each] for each in parts]


def _placed(views: Views, assets: list[Json]) -> list[Json]:
    config, reassessing = views.settings(), set(views.reassessing())
    for asset in assets:
        name, features = asset["asset"], asset["features"]
        settings = config.settings_for(name)
        asset.update(
            equipment=settings.equipment,
            phase=settings.phase,
            peer_group=settings.peer_group,
            peers=None,
            equipment_states=None,
            last_valid=_last_valid(views, asset) if features and not features["valid"] else None,
            reassessing=name in reassessing,
        )
    return assets


def _last_valid(views: Views, asset: Json) -> Json | None:
    """The newest valid reading of this life and this sensor, unless it is very long ago."""
    fresh_starts = ("replaced", "sensor_changed")
    name, end_ns = asset["asset"], parse_time(asset["time"])
    starts_ns = (parse_time(e["time"]) for e in views.events(name) if e["event"] in fresh_starts)
    start_ns = max((each for each in starts_ns if each <= end_ns), default=None)
    for rows in _READINGS_SEARCHED:
        times_ns, columns = views.history(name, ["valid"], start_ns, end_ns, last=rows)
        valid_ns = times_ns[columns["valid"] != 0]
        if valid_ns.size and (found := views.acquisition(name, int(valid_ns[-1]))):
            return as_json(found[0])
    return None


def _count_members(assets: list[Json]) -> None:
    states = defaultdict[str, Counter[str]](Counter)
    for asset in assets:
        if equipment := asset["equipment"]:
            asset["equipment_states"] = states[equipment]
            states[equipment][asset["state"]] += 1


def _compare(assets: list[Json]) -> None:
    """Give each asset that has a peer group its standing there."""
    alike = defaultdict(list)
    for asset in (each for each in assets if each["peer_group"]):
        peers = asset["peers"] = {"group": asset["peer_group"]} | dict.fromkeys(_STANDING)
        features = measured(asset)
        if asset["state"] in ENDED:
            peers["reason"] = "it is out of service"
        elif not features or not (level := main_level(features)):
            peers["reason"] = "it gives neither Qm nor a largest pulse"
        elif not features["energised"]:
            peers["reason"] = "it is de-energised"
        else:
            peers["quantity"], peers["qm"] = level
            peers.update(unit=features["q_unit"], decibel_unit=features["decibel_unit"])
            alike[peers["group"], peers["quantity"], peers["unit"]].append(peers)
    for members in alike.values():
        rising = sorted(each["qm"] for each in members)
        for peers in members:
            peers.update(_standing(peers, rising), count=len(rising))


def _standing(own: Json, rising: list[float]) -> Json:
    if (count := len(rising)) < FEWEST_PEERS:
        what = f"{LEVEL_NAMES[own['quantity']]} in {own['decibel_unit'] or own['unit']}"
        reason = f"a rank takes {FEWEST_PEERS} energised assets with a {what}"
        return {"reason": f"{reason}, and the group has {count}"}
    below, not_above = bisect_left(rising, own["qm"]), bisect_right(rising, own["qm"])
    return {
        "rank": count - not_above + 1,
        # The share of the other assets that lie below, with equal ones counted half.
        "percentile": 100 * (below + (not_above - below - 1) / 2) / (count - 1),
        "lowest": rising[0],
        "median": statistics.median(rising[(count - 1) // 2 : count // 2 + 1]),
        "highest": rising[-1],
    }
