"""What a life figure rests on, or why there is none, in words."""

from collections.abc import Iterator

import numpy as np

from monitor.condition.life.outlook import NO_MEDIAN_FROM_RATIO, Outlook
from monitor.records.wording import counted, hours, number
from prognosis.trend.windows import filled

# Estimators whose medians lie so many times apart are both named.
_DISPUTE_FROM_RATIO = 10.0
# Smaller shares are not worth a reader's time.
_NOTABLE_SHARE = 0.05


class Explanation:
    def __init__(self, outlook: Outlook) -> None:
        self._outlook, self._life = outlook, outlook.life
        life = outlook.life
        whole, defect = (
            (filled(life[f"mean_{name}"]) * life.weight_h * life.on).cumsum()
            for name in ("energy", "power")
        )
        self._foreign_share = np.abs(whole - defect) / (
            np.abs(whole - defect) + np.abs(defect) + 1e-300
        )
        self._uncounted_h = life.doubted_h.cumsum()
        self._has_heat = (life.on & ~np.isnan(life["temperature_c"])).cumsum() > 0
        self._laws = {
            name: (
                *(view.of_worst(key) for key in ("level", "floor", "doubted")),
                outlook.outlived(name),
            )
            for name, view in outlook.views.items()
        }

    def why_none(self, block: int) -> str:
        """Why a block has no remaining life."""
        outlook, life = self._outlook, self._life
        if outlook.model.name is None:
            return "the asset has no insulation class; name one with `insulation` under [assets]"
        if life.ending and life.ended[block]:
            ending = "broke down" if life.ending.event == "breakdown" else "was retired"
            return f"the asset {ending}; a `replaced` event starts a new life"
        if outlook.gives_energy_back[block]:
            return "the discharge energy is negative; check the asset's polarity setting"
        if not outlook.possible[block]:
            return "the asset has not yet been seen energised"
        if outlook.dispute[block] >= NO_MEDIAN_FROM_RATIO:
            return f"{self._dispute(block)}; check each law's constants and the asset's calibration"
        if any(wear.vanished[block] for view in outlook.views.values() for wear in view.wears):
            return (
                "the discharges have all but vanished, which tells nothing of the life; check the "
                "sensor, or record a repair as `replaced` or `sensor_changed`"
            )
        reasons = [
            f"the {law.title} gives no ageing at today's stress"
            if name in outlook.views and outlook.views[name].known[block]
            else f"the {law.title} needs {self._need(name, block)}"
            for name, law in outlook.model.laws.items()
        ]
        return (
            "; ".join(reasons)
            or f"the class {outlook.model.name} has no life law, and no decline is seen"
        )

    def basis(self, block: int) -> Iterator[str]:
        outlook = self._outlook
        used = [name for name, each in outlook.used.items() if each[block]]
        if not (used or outlook.declining[block]):
            return
        yield from (self._law(name, block) for name in used)
        for name, view in outlook.views.items():
            if view.outside[block] and view.known[block]:
                outcome = "the figure is an extrapolation" if name in used else "it is left out"
                where = " and ".join(
                    f"{number(value[block])} {unit} is not within {low:g}–{high:g} {unit}"
                    for (low, high), unit, value, outside in view.ranges
                    if outside[block]
                )
                yield f"The {view.law.title} is outside its tested range, so {outcome}: {where}."
        yield from self._decline(block)
        if self._foreign_share[block] >= _NOTABLE_SHARE and {"energy", "dea"}.intersection(used):
            yield (
                f"Noise, corona and interference carry {self._foreign_share[block] * 100:.0f} % of "
                "the measured energy, which the life leaves out."
            )
        yield from self._assumptions(block)
        if outlook.dispute[block] >= _DISPUTE_FROM_RATIO:
            outcome = (
                "The decline decides" if outlook.declining[block] else "Rely on the interval alone"
            )
            if outlook.dispute[block] >= NO_MEDIAN_FROM_RATIO and not outlook.declining[block]:
                outcome = "There is no combined figure"
            yield f"{outcome}, since {self._dispute(block)}."

    def _law(self, name: str, block: int) -> str:
        view = self._outlook.views[name]
        level, floor, doubted, outlived = (each[block] for each in self._laws[name])
        words = f"The {view.law.title} of class {self._outlook.model.name}"
        if unit := {"energy": "W", "voltage": "kV"}.get(name):
            words += f", at {level:.3g} {unit}"
        if floor > 0:
            words += ", held at the stress before the decline"
        rise_h = view.stated.growth_h[block]
        if (rise := view.stated.growth_per_h[block] * rise_h) >= _NOTABLE_SHARE:
            words += f", with ageing {rise:.0%} faster in {hours(rise_h)}"
        if (failures := int(view.failures[block])) >= 0:
            words += f", adapted to {counted(failures, 'breakdown')} and to survivors"
        if outlived:
            words += "; the asset has outlived what this law expects"
        if doubted:
            words += "; a reading far above all others is left out unless it recurs"
        return words + "."

    def _need(self, name: str, block: int) -> str:
        if name in ("energy", "dea") and not self._life.pulsed[block]:
            return (
                "pulses, and readings hold none"
                if name == "dea"
                else "discharge power, and the readings hold no power_w"
            )
        if name in ("energy", "dea") and self._life.units(block)[0] == "mV":
            return "charges, and the magnitudes are in mV: set pc_per_mv for the asset"
        return self._outlook.model.laws[name].needs

    def _dispute(self, block: int) -> str:
        laws = self._outlook.model.laws
        medians_h = [
            (each[block], laws[name].title if name in laws else name)
            for name, each in self._outlook.medians_h.items()
            if not np.isnan(each[block])
        ]
        (short_h, short), (long_h, long) = min(medians_h), max(medians_h)
        return (
            f"the estimators disagree by a factor of {number(self._outlook.dispute[block], 2)}: "
            f"the {short} gives a median of {hours(short_h)}, and the {long} {hours(long_h)}"
        )

    def _decline(self, block: int) -> Iterator[str]:
        outlook, shares = self._outlook, self._outlook.model.settings.decline_onset
        if shares is None:
            return
        window = f"{shares[0]:.0%}–{shares[1]:.0%} of life"
        if outlook.chance[block]:
            onset_h = self._life.prior_age_h + outlook.decline.onset_h[block]
            began = f"at about {hours(onset_h)}, taken as {window}"
            if outlook.declining[block]:
                yield f"The negative discharges began to decline {began}."
            else:
                yield f"An unconfirmed decline of the negative discharges may have begun {began}."
        elif outlook.decline.chance_of_missing[block] < 0.5:
            yield f"No decline of the negative discharges yet; it is expected from {window}."

    def _assumptions(self, block: int) -> Iterator[str]:
        life, outlook = self._life, self._outlook
        if life.prior_age_h:
            yield f"{hours(life.prior_age_h)} before monitoring count at the first stress measured."
        if life.gap_h[block] > 0.02 * life.at_h[block]:
            yield f"Gaps of {hours(life.gap_h[block])} with no data count as energised."
        if self._uncounted_h[block] > 0:
            yield f"A gap of {hours(self._uncounted_h[block])} is taken as a wrong clock."
        if outlook.model.settings.glass_transition_c and not self._has_heat[block]:
            yield "No temperature is reported, so the stress is not corrected for it."
        if "dea" not in outlook.views and "mean_dea_pos" in life.blocks:
            yield "The DEA model has no calibration factor, so it is left out."
