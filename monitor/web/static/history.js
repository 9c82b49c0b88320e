// An asset's history as its charts need it: read sparingly, with its marks and the period shown.

import { get } from "./api.js";
import { el } from "./dom.js";
import { actTitle, inUnit, label, moment, toSeconds } from "./format.js";
import { LINEAR, decibels } from "./scales.js";

const POINTS = 3000;
const COSTLY_MS = 500;
const REST_FACTOR = 9;
const LONE_MARGIN_S = 3000;

const MARKS = {
  decline_onset: ["●", "muted"],
  decline_warning: ["▲", "warning"],
  breakdown: ["✕", "critical"],
  replaced: ["■", "ink"],
  retired: ["◆", "muted"],
  unit_changed: ["◇", "muted"],
  sensor_changed: ["✚", "muted"],
  pattern_shown: ["▼", "link"],
  dismiss: ["✓", "act"],
  exclude: ["⊘", "muted"],
  shelve: ["□", "act"],
  note: ["✎", "act"],
  rename: ["→", "act"],
};

/** A long history is costly, so following new data may take only a tenth of the time. */
export function historyReader() {
  const kept = new Map();
  return async ({ asset, acquisitions, state, assessment, reassessing }, { days, start, end }, acts) => {
    const key = JSON.stringify([state, reassessing, days ?? [start, end], acts]);
    const news = JSON.stringify([acquisitions, assessment]);
    const [last, began] = [kept.get(asset), performance.now()];
    if (key !== last?.key || (news !== last.news && began > last.restsUntil)) {
      const history = await get("trends", { asset, start, end, points: POINTS });
      const cost_ms = performance.now() - began;
      const restsUntil = cost_ms > COSTLY_MS ? performance.now() + REST_FACTOR * cost_ms : 0;
      kept.set(asset, { key, news, history, restsUntil });
    }
    return kept.get(asset).history;
  };
}

/** What a TimeChart needs, from one of the server's `charts`. */
export function chartSpec({ title, unit, decibel_unit, lines }) {
  return {
    title: title.split(/_(PD|q′)/).map((part, index) => (index % 2 ? el("sub", part) : part)),
    series: lines,
    scale: decibel_unit ? decibels(decibel_unit) : LINEAR,
    format: (value, digits) => inUnit(value, decibel_unit ?? unit, digits),
  };
}

/** What the charts of one asset draw: all of `history`, or a period. */
export function chartState(history, period, patternTimes = []) {
  const patterns = patternTimes.map((time) => ({ time, kind: "pattern_shown" }));
  const marks = [...history.marks, ...history.acts, ...patterns].filter(({ kind }) => MARKS[kind]).map(mark);
  const times_s = history.time.map(toSeconds);
  const span_s = period.start ? [period.start, period.end].map(toSeconds) : wholeSpan(times_s, marks);
  return { times: history.time, times_s, columns: history.values, daily_until: history.daily_until, span_s, marks };
}

function mark(given) {
  const { kind, time, until, note, recorded } = given;
  const [symbol, colour] = MARKS[kind];
  const title = recorded ? actTitle(given) : label(kind);
  const words = `${title}, ${moment(time)}${until ? ` to ${moment(until)}` : ""}${note ? `: ${note}` : ""}`;
  return { kind, symbol, colour, words, time_s: toSeconds(time), until_s: toSeconds(until ?? time) };
}

/** What each symbol in the period means, in the words of its latest mark. */
export function markKey({ marks, span_s: [start_s, end_s] }) {
  const shown = marks.filter(({ time_s, until_s }) => until_s >= start_s && time_s <= end_s);
  return [...new Map(shown.map((each) => [each.kind, each])).values()].map(({ symbol, words, colour }) =>
    el("span.clipped", { title: words }, el("b", { style: { color: `var(--${colour})` } }, symbol), ` ${words}`));
}

/** From the first acquisition to the last, and on to a mark that follows closely. */
function wholeSpan(times_s, marks) {
  const [first, last] = [times_s[0] ?? 0, times_s.at(-1) ?? 0];
  const near = marks.map(({ time_s }) => time_s).filter((time_s) => time_s - last < (last - first) / 4);
  const margin = (last - first) / 100 || LONE_MARGIN_S;
  return [first - margin, Math.max(last, ...near) + margin];
}
