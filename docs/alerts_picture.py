"""Draws alerts.png from what pdlife makes of a simulated year: python docs/alerts_picture.py"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from adapters import Reading
from monitor import AlertChange, Config, assess

NS_PER_DAY = 86_400 * 10**9
days = np.arange(0, 365, 0.25)
wet = sum(
    (days >= start) & (days < start + length) for start, length in ((30, 2), (75, 4), (150, 3))
)
q_max = 50 * (1 + 2.2 * wet) * 16 ** np.interp(days, (230, 365), (0, 1))
q_max *= np.random.default_rng(0).lognormal(0, 0.1, days.size)
readings = (
    Reading(asset="cable", time_ns=round(day * NS_PER_DAY), q_max=q, q_unit="mV", simulated=True)
    for day, q in zip(days.tolist(), q_max.tolist(), strict=True)
)
results = list(assess(readings, Config()))
alerts = [each for each in results if isinstance(each, AlertChange)]
baseline = [each.usual["q_max"].expected for each in results if each not in alerts]

figure = Figure(figsize=(9, 3.6), layout="constrained")
axes = figure.subplots()
axes.semilogy(days, q_max, linewidth=0.6, label="Largest magnitude")
axes.semilogy(days, baseline, color="black", linestyle="--", linewidth=1, label="Baseline")
axes.text(78, 215, "Wet spells leap, hold\nand pass: no alert", ha="center")
axes.text(222, 72, "A climb\nbegins", ha="center")
for alert in alerts:
    day, colour = (
        alert.time_ns / NS_PER_DAY,
        "firebrick" if alert.severity == "critical" else "peru",
    )
    axes.axvline(day, color=colour)
    axes.text(day - 2, 850, f"{alert.severity}\nday {day:.0f}", color=colour, ha="right")
    print(f"day {day:.0f}: {alert.message}")
axes.set_yticks([50, 150, 500], ["50", "150 (3×)", "500 (10×)"])
axes.minorticks_off()
axes.set(xlabel="Day", ylabel="mV", xlim=(0, 365), ylim=(30, 1400), title="A simulated cable")
axes.legend(loc="upper left", frameon=False)
figure.savefig(Path(__file__).with_name("alerts.png"), dpi=100)
