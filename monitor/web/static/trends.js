// An asset's trends and its life band, under one shared zoom.

import { TimeChart } from "./chart.js";
import { el, show } from "./dom.js";
import {
  HOURS_PER_YEAR, counted, fromSeconds, hours, moment, number, prefixed, quantity, toSeconds,
} from "./format.js";

const LONE_MARGIN_S = 3000;
const YEAR_TICKS = [1, 10, 100, 1000].map((years) => years * HOURS_PER_YEAR);
const LIFE_TICKS = [0.01, 0.1, 1, 10, 100, 1000, ...YEAR_TICKS];

const MARKS = {
  decline_onset: { text: "decline onset", symbol: "●", colour: "muted" },
  decline_warning: { text: "decline warning", symbol: "▲", colour: "warning" },
  breakdown: { text: "breakdown", symbol: "✕", colour: "critical" },
  replaced: { text: "replaced", symbol: "■", colour: "ink" },
  retired: { text: "retired", symbol: "◆", colour: "muted" },
  pattern: { text: "pattern shown", symbol: "▼", colour: "link" },
};

const LIFE = {
  format: (value_h) => (value_h === HOURS_PER_YEAR ? "1 year" : hours(value_h)),
  logTicks: LIFE_TICKS,
  band: true,
  series: [
    { field: "remaining_life_h_p05", name: "5 to 95 %", colour: "band-edge" },
    { field: "remaining_life_h_p95", colour: "band-edge" },
    { field: "remaining_life_h_p50", name: "median", colour: "negative", width: 2 },
    { field: "actual_life_h", name: "actual", colour: "ink", dashed: true },
  ],
};

const polarities = (positive, negative) => [
  { field: positive, name: "positive", colour: "positive" },
  { field: negative, name: "negative", colour: "negative" },
];
const single = (field) => [{ field, colour: "line" }];

const TRENDS = [
  {
    title: "Pulse rate",
    format: (value) => quantity(value, "/s"),
    series: polarities("rate_pos_hz", "rate_neg_hz"),
  },
  {
    title: "Relative fall of the negative rate",
    format: (share) => quantity(share && 100 * share, "%"),
    series: single("decline_drop"),
  },
  { title: "Qm", format: quantity, series: polarities("qm_pos", "qm_neg") },
  { title: ["N", el("sub", "PD"), "·α", el("sub", "q′"), " per cycle"], format: quantity, series: single("npd_alpha") },
  { title: "Discharge power", format: (value) => prefixed(value, "W"), series: single("power_w") },
  {
    title: "Cumulative energy",
    format: (value) => prefixed(value, "J"),
    series: [
      { field: "cumulative_energy_j", name: "energy", colour: "line", width: 2 },
      { field: "energy_line_j", name: "slope m", colour: "positive", dashed: true },
    ],
  },
  { title: "Miner's sum", format: (value) => number(value), series: single("damage") },
  { title: "Voltage (rms)", format: (value) => quantity(value, "kV"), series: single("voltage_rms_kv") },
  { title: "Temperature", format: (value) => quantity(value, "°C"), series: single("temperature_c") },
];

export class Trends {
  #charts;
  #controls = el("div.zoom");
  #keys = [el("div.mark-key"), el("div.mark-key")];
  #look;

  /** `look` is called with `{ start, end }` for a zoom, and with `{ time }` for a click. */
  constructor(look) {
    this.#look = look;
    const handlers = {
      onZoom: (start_s, end_s) => look({ start: fromSeconds(start_s), end: fromSeconds(end_s) }),
      onReset: () => look({ start: null, end: null }),
      onPick: (time_s) => look({ time: fromSeconds(time_s) }),
    };
    this.#charts = [LIFE, ...TRENDS].map((spec) => new TimeChart(spec, handlers));
    const [life, ...others] = this.#charts;
    this.lifeNode = el("div", life.node, this.#keys[0]);
    this.node = el(
      "section.card",
      el("div.card-head", el("h2", "Trends"), this.#controls),
      this.#keys[1],
      el("div.charts", others.map((chart) => chart.node)),
    );
  }

  update(history, { asset, focus }) {
    const marks = [...history.marks, ...(focus.time ? [{ time: focus.time, kind: "pattern" }] : [])]
      .map((mark) => ({ ...mark, ...MARKS[mark.kind], time_s: toSeconds(mark.time) }));
    const times_s = history.time.map(toSeconds);
    const zoomed = Boolean(focus.start);
    const span_s = zoomed ? [focus.start, focus.end].map(toSeconds) : wholeSpan(times_s, marks);
    const state = { times_s, columns: history.values, span_s, zoomed, marks, unit: asset.features.q_unit };
    for (const chart of this.#charts) chart.update(state);
    for (const key of this.#keys) show(key, markKey(marks));
    this.#showControls(history, focus, asset.time);
  }

  close() {
    for (const chart of this.#charts) chart.close();
  }

  #showControls(history, focus, end) {
    const lastDays = (days) => ({ start: fromSeconds(toSeconds(end) - days * 86400), end });
    const button = (text, change, disabled) => el("button", { disabled, onclick: () => this.#look(change) }, text);
    const thinned = history.acquisitions > history.time.length ? ", thinned with peaks kept" : "";
    show(
      this.#controls,
      el("span.muted", `${counted(history.acquisitions, "acquisition")}${thinned} · times in UTC`),
      el("span.muted.hint", "· drag to zoom, click for the pattern"),
      el(
        "div.buttons",
        button("Day", lastDays(1)),
        button("Week", lastDays(7)),
        button("Month", lastDays(30)),
        button("All", { start: null, end: null }, !focus.start),
      ),
    );
  }
}

/** What each symbol means, with the date of its latest mark. */
function markKey(marks) {
  const latest = new Map(marks.map((mark) => [mark.kind, mark]));
  return [...latest.values()].map(({ symbol, text, time, colour }) =>
    el("span", { title: `${moment(time)} UTC` },
      el("b", { style: { color: `var(--${colour})` } }, symbol), ` ${text} ${time.slice(0, 10)}`));
}

/** From the first acquisition to the last, and on to an event that follows closely. */
function wholeSpan(times_s, marks) {
  const [first, last] = [times_s[0] ?? 0, times_s.at(-1) ?? 0];
  const near = marks.map((mark) => mark.time_s).filter((time_s) => time_s - last < (last - first) / 4);
  const margin = (last - first) / 100 || LONE_MARGIN_S;
  return [first - margin, Math.max(last, ...near) + margin];
}
