// The card that sets the PRPD patterns of two moments side by side: at first the baseline and the latest.

import { choose, chooseSoon, chosenTime } from "./address.js";
import { button, el, setValue, show } from "./dom.js";
import { counted, exactMoment, fromInput, moment, number, quantity, toInput, toSeconds } from "./format.js";
import { conditions } from "./levels.js";
import { drawPattern, sharedScale } from "./prpd.js";

const SIDES = [
  { name: "baseline", key: "against", usual: "Baseline", side: "left" },
  { name: "chosen", key: "time", usual: "Latest", side: "right" },
];

export class PatternCard {
  #panels = SIDES.map(panel);
  #legend = el("div.heat-legend");
  #slider = el("input", { type: "range", min: 0, "aria-label": "Moment of the pattern" });
  #scrubber = el("div.scrubber", this.#slider, button("Keep to compare", () => choose({ against: this.#pair.chosen.features.time })));
  #resizing = new ResizeObserver(() => this.#draw());
  #pair;
  node = el(
    "section.card.patterns",
    el("div.card-head", el("h2", "PRPD pattern"), this.#legend),
    el("div.panels", this.#panels.map(({ figure }) => figure)),
    this.#scrubber,
  );

  constructor() {
    this.#resizing.observe(this.node);
  }

  /** `times` are those that the slider steps through. */
  update(pair, times, asset) {
    this.node.hidden = !pair.chosen;
    if (!pair.chosen) return;
    const alone = asset.acquisitions < 2;
    this.#pair = alone ? { chosen: pair.chosen } : pair;
    this.#scrubber.hidden = this.#panels[0].figure.hidden = alone;
    const index = times.findIndex((time) => toSeconds(time) >= toSeconds(chosenTime("time")));
    this.#slider.max = Math.max(0, times.length - 1);
    this.#slider.oninput = () => chooseSoon({ time: times[this.#slider.value] });
    setValue(this.#slider, index < 0 ? this.#slider.max : index);
    for (const { name, key, usual, caption, input, reset, controls } of this.#panels) {
      const [wanted, kept] = [chosenTime(key), pair[name]?.features.time];
      const other = wanted && kept && toSeconds(wanted) !== toSeconds(kept);
      const remark = other && `None is kept of ${exactMoment(wanted)}, so this is the ${toSeconds(kept) < toSeconds(wanted) ? "last before it" : "first"}`;
      const lacking = wanted && `That of ${moment(wanted)} has another unit`;
      show(caption, describe(wanted ? "Chosen" : usual, pair[name], remark, lacking));
      setValue(input, toInput(wanted ?? kept));
      reset.disabled = !wanted;
      controls.hidden = alone;
    }
    this.#draw();
  }

  close() {
    this.#resizing.disconnect();
  }

  #draw() {
    if (!this.#pair) return;
    const scale = sharedScale(Object.values(this.#pair).filter(Boolean));
    for (const { name, canvas } of this.#panels) drawPattern(canvas, this.#pair[name], scale);
    show(this.#legend, patternKey(scale));
  }
}

function panel({ name, key, usual, side }) {
  const oninput = () => input.value && input.validity.valid && chooseSoon({ [key]: fromInput(input.value) });
  const input = el("input", {
    type: "datetime-local", min: "1970-01-01T00:00", max: "2199-12-31T00:00", "aria-label": `Time of the ${side} pattern (UTC)`, oninput,
  });
  const [caption, reset] = [el("figcaption"), button(usual, () => choose({ [key]: null }))];
  const [canvas, controls] = [el("canvas", { role: "img", "aria-label": `PRPD pattern: ${name}` }), el("div.moment", input, reset)];
  return { name, key, usual, caption, canvas, input, reset, controls, figure: el("figure", controls, caption, el("div.plot", canvas)) };
}

/** What the colours and the dashed line mean. */
export function patternKey({ lowest, highest, q_step, unit, noisy }) {
  return lowest < Infinity && [
    noisy && el("span.floor", "noise floor"),
    el("span", number(lowest, 2)),
    el("span.ramp"),
    el("span", `${number(highest, 2)} pulses/s in 5° × ${quantity(q_step, unit, 2)}`),
  ];
}

export function describe(title, pattern, remark, lacking) {
  if (!pattern) return [el("b", title), el("small", lacking || "None is kept")];
  const { features } = pattern;
  const pulses = `${counted(features.pulses, "pulse")} in ${quantity(features.duration_s, "s")}`;
  const facts = [pulses, ...conditions(features)].join(" · ");
  const line = (words) => el("small.clipped", { title: words }, words);
  return [el("b", title), ` ${moment(features.time, { seconds: true })} UTC`, line(facts), line(remark || "\u00a0")];
}
