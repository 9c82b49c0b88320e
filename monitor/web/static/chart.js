// A chart against time. uPlot draws the lines and axes; the marks and the cursor lie over them.

import { canvasFont, colour, el, show } from "./dom.js";
import { DAY_S, exactMoment, toSeconds } from "./format.js";
import { zoomOut, zoomTo } from "./period.js";
import { placeIn, watchPointer } from "./pointer.js";

const AXIS_PX = 72;
// Within this distance the cursor takes the nearest drawn point, so that a thin peak can be hit.
const REACH_PX = 10;
const MEASURED_DIGITS = 5;
const TIME_LABELS = [
  [365 * DAY_S, "{YYYY}", null, null, null, null, null, null, 1],
  [28 * DAY_S, "{MMM}", "\n{YYYY}", null, null, null, null, null, 1],
  [DAY_S, "{D} {MMM}", "\n{YYYY}", null, null, null, null, null, 1],
  [60, "{HH}:{mm}", "\n{D} {MMM} {YYYY}", null, "\n{D} {MMM}", null, null, null, 1],
  [1, "{HH}:{mm}:{ss}", "\n{D} {MMM} {YYYY}", null, "\n{D} {MMM}", null, null, null, 1],
  [0.001, "{ss}.{fff}", "\n{D} {MMM} {HH}:{mm}", null, null, null, "\n{HH}:{mm}", null, 1],
];

const percent = (share) => `${100 * share}%`;

export class TimeChart {
  static #open = new Set();
  static #pointed_s = null;
  #plot;
  #spec;
  #state = { times: [], times_s: [], columns: {}, span_s: [0, 1], marks: [] };
  #drawn = [];
  #range = [0, 1];
  #when = el("span.when");
  #legend = el("div.legend");
  #marks = el("div.layer");
  #cursor = el("div.layer.cursor");
  #area = el("div.plot");
  #resizing = new ResizeObserver(() => this.#area.clientWidth && this.#plot.setSize(this.#size));
  /** For the owner's own use: one over the lines, one below them and as wide, one beside the title. */
  layer = el("div.layer");
  footer = el("div");
  tools = el("span");

  /**
   * `spec` has `series`, a `scale`, a `format(value, digits)` and perhaps a `title`; `band` shades
   * between the first two series. `onPick` gets the time of the row that the cursor shows.
   */
  constructor(spec, onPick) {
    this.#spec = spec;
    const caption = el("figcaption", el("div", el("h3", spec.title), this.#when, this.tools), this.#legend);
    this.node = el("figure.chart", caption, this.#area, this.footer);
    this.#plot = new uPlot(this.#options(), [[], ...spec.series.map(() => [])], this.#area);
    const { over } = this.#plot;
    over.append(this.#marks, this.#cursor, this.layer);
    watchPointer(over, {
      onPoint: (place) => TimeChart.#point(this.#nearest(place)),
      onLeave: () => TimeChart.#point(null),
      onPick: () => this.#row >= 0 && onPick?.(this.#state.times[this.#row]),
      onSpan: (from, to) => to > from && zoomTo(this.#timeAt(from), this.#timeAt(to)),
    });
    over.ondblclick = zoomOut;
    this.#resizing.observe(this.#area);
    TimeChart.#open.add(this);
  }

  /** The axis also spans the state's `values`, so that several charts can share it. */
  update(state) {
    const { scale, series } = this.#spec;
    const place = (value) => (value == null ? null : scale.to(value));
    const lines = series.map(({ column }) => state.times.map((_, row) => place(state.columns[column]?.[row])));
    const places = [...lines.flat(), ...(state.values ?? []).map(place)].filter((each) => each != null);
    this.#state = state;
    this.#drawn = series.filter((_, index) => lines[index].some((each) => each != null));
    if (places.length) this.#range = scale.range(...[Math.min, Math.max].map((pick) => places.reduce((a, b) => pick(a, b))));
    this.node.classList.toggle("blank", !this.#drawn.length);
    this.#plot.setData([state.times_s, ...lines]);
    show(this.#marks, state.marks.map((mark) => this.#mark(mark)));
    this.#showCursor();
  }

  /** The style that lays an element over a period, or null if none of it is shown. */
  across(start_s, end_s = start_s) {
    const [from, to] = [Math.max(0, this.#x(start_s)), Math.min(1, this.#x(end_s))];
    return from <= to ? { left: percent(from), width: percent(to - from) } : null;
  }

  topOf(value) {
    return percent(Math.max(0, Math.min(1, this.#y(value))));
  }

  valueUnder(event) {
    const [bottom, top] = this.#range;
    return this.#spec.scale.from(top - placeIn(this.#plot.over, event).y * (top - bottom));
  }

  close() {
    TimeChart.#open.delete(this);
    TimeChart.#pointed_s = null;
    this.#resizing.disconnect();
    this.#plot.destroy();
  }

  static #point(time_s) {
    TimeChart.#pointed_s = time_s;
    for (const chart of TimeChart.#open) chart.#showCursor();
  }

  get #size() {
    return { width: this.#area.clientWidth || 300, height: this.#area.clientHeight || 150 };
  }

  #x(time_s) {
    const [start_s, end_s] = this.#state.span_s;
    return (time_s - start_s) / (end_s - start_s);
  }

  #y(value) {
    const [bottom, top] = this.#range;
    return (top - (this.#spec.scale.to(value) ?? bottom)) / (top - bottom);
  }

  #timeAt(x) {
    const [start_s, end_s] = this.#state.span_s;
    return start_s + x * (end_s - start_s);
  }

  /** The time of the drawn point that is nearest to a place. */
  #nearest({ x, y }) {
    const { times_s, columns } = this.#state;
    const { clientWidth: width, clientHeight: height } = this.#plot.over;
    let best = { distance: Infinity, time_s: null };
    for (const { column } of this.#drawn) {
      columns[column].forEach((value, row) => {
        const aside = Math.abs(this.#x(times_s[row]) - x) * width;
        const distance = Math.hypot(aside, aside > REACH_PX ? height : (this.#y(value) - y) * height);
        if (value != null && distance < best.distance) best = { distance, time_s: times_s[row] };
      });
    }
    return best.time_s;
  }

  /** The row nearest to the time that is pointed at, in this chart or another; else -1. */
  get #row() {
    const [{ times_s }, pointed_s] = [this.#state, TimeChart.#pointed_s];
    const away = (row) => Math.abs(times_s[row] - pointed_s);
    return pointed_s == null ? -1 : times_s.reduce((best, _, row) => (best < 0 || away(row) < away(best) ? row : best), -1);
  }

  #showCursor() {
    const [{ times, times_s, columns, daily_until }, row] = [this.#state, this.#row];
    const pointed = row >= 0 && this.#drawn.length > 0;
    const left = percent(this.#x(times_s[row]));
    const dot = ({ column, ...look }) => columns[column][row] != null && !look.dashed
      && el("i", { style: { left, top: this.topOf(columns[column][row]), background: colour(look.colour) } });
    const key = ({ column, name, ...look }) => {
      const words = pointed ? this.#spec.format(columns[column][row], look.dashed ? undefined : MEASURED_DIGITS) : name;
      const style = { borderTopColor: colour(look.colour), borderTopStyle: look.dashed ? "dashed" : "solid" };
      return words && el("span", el("i", { style }), words);
    };
    const daily = times_s[row] < toSeconds(daily_until);
    show(this.#cursor, pointed && [el("b", { style: { left } }), this.#drawn.map(dot)]);
    show(this.#legend, this.#drawn.map(key));
    show(this.#when, pointed && (daily ? `an extreme of ${times[row].slice(0, 10)}` : exactMoment(times[row])));
  }

  #mark({ time_s, until_s, symbol, words, colour: name }) {
    const style = this.across(time_s, until_s);
    return style && el("div.mark", { style: { ...style, color: `var(--${name})` } }, el("span", { title: words }, symbol));
  }

  #options() {
    const { series, band, scale, format } = this.#spec;
    const axis = { font: canvasFont(), stroke: colour("muted"), grid: { stroke: colour("grid"), width: 1 }, ticks: { show: false } };
    const values = (_, ticks) => ticks.map((tick) => format(scale.from(tick)));
    const splits = scale.ticks && { splits: () => scale.ticks.filter((tick) => tick >= this.#range[0] && tick <= this.#range[1]) };
    return {
      ...this.#size,
      padding: [14, 18, 0, 0],
      tzDate: (time_s) => uPlot.tzDate(new Date(time_s * 1000), "Etc/UTC"),
      legend: { show: false },
      cursor: { show: false },
      scales: { x: { range: () => this.#state.span_s }, y: { range: () => this.#range } },
      axes: [
        { ...axis, values: TIME_LABELS, space: 64, size: 36, gap: 4, lineGap: 1.2 },
        { ...axis, values, ...splits, size: axisWidth, space: 26, gap: 4 },
      ],
      series: [{}, ...series.map(line)],
      bands: band ? [{ series: [2, 1], fill: colour("band") }] : [],
      hooks: { draw: [({ over }) => Object.assign(this.footer.style, { marginLeft: over.style.left, width: over.style.width })] },
    };
  }
}

function line({ colour: name, width = 1.25, dashed }) {
  return {
    stroke: colour(name),
    width,
    dash: dashed ? [5 * devicePixelRatio, 4 * devicePixelRatio] : [],
    points: { size: 4, space: 16, fill: colour(name), filter: lonePoints },
  };
}

/** A value between two gaps has no line, so it gets a dot. */
function lonePoints(plot, series, showingAll) {
  const values = plot.data[series];
  const lone = (index) => values[index] != null && values[index - 1] == null && values[index + 1] == null;
  return showingAll ? null : [...values.keys()].filter(lone);
}

/** One width for all charts, so that they line up, unless the labels need more. */
function axisWidth({ ctx: pen }, labels) {
  pen.save();
  pen.font = canvasFont();
  const widths = (labels ?? []).map((text) => pen.measureText(text).width + 8);
  pen.restore();
  return Math.ceil(Math.max(AXIS_PX, ...widths));
}
