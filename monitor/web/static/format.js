// Numbers, times and names as people read them. All times are UTC.

export const ABSENT = "–";
export const HOURS_PER_YEAR = 8766;
export const DAY_S = 86400;
export const RULES = [
  "pd_level", "pd_growth", "negative_decline", "remaining_life", "breakdown_suspected", "pattern_change", "data_quality", "sensor_silent",
];
// The magnitude in mV of 0 dB. 0 dBm is 1 mW in 50 Ω.
const DECIBEL_MV = { dBm: 1000 * Math.sqrt(0.05), dBmV: 1, dB: 1, dBuV: 0.001 };
const PREFIXES = ["p", "n", "µ", "m", "", "k", "M", "G"];
const SPANS = [["d", DAY_S], ["h", 3600], ["min", 60]];

export function number(value, digits = 3) {
  if (value == null) return ABSENT;
  const everyday = value === 0 || (Math.abs(value) >= 1e-4 && Math.abs(value) < 1e9);
  const text = everyday
    ? value.toLocaleString("en", { maximumSignificantDigits: digits })
    : value.toExponential(digits - 1);
  return text.replace("-", "−");
}

export function quantity(value, unit, digits) {
  return value == null || !unit ? number(value, digits) : `${number(value, digits)}\u00a0${unit}`;
}

/** With an SI prefix: 0.02 and "W" give "20 mW". */
export function prefixed(value, unit, digits) {
  if (!value) return quantity(value, unit);
  const step = Math.max(-4, Math.min(3, Math.floor(Math.log10(Math.abs(value)) / 3)));
  return quantity(value / 1000 ** step, PREFIXES[step + 4] + unit, digits);
}

export const toDecibels = (value_mv, unit) => 20 * Math.log10(value_mv / DECIBEL_MV[unit]);
export const fromDecibels = (level, unit) => DECIBEL_MV[unit] * 10 ** (level / 20);

/** The unit in which to show magnitudes. The server gives them in mV also if that is decibels. */
export const magnitudeUnit = ({ decibel_unit, q_unit, unit }) => decibel_unit ?? q_unit ?? unit;

/** A value in one of the server's units, where "share" is shown in per cent. */
export function inUnit(value, unit, digits = 3) {
  if (unit === "share") return quantity(value && 100 * value, "%");
  if (DECIBEL_MV[unit]) {
    const level = value > 0 && Number(toDecibels(value, unit).toFixed(digits > 3 ? 2 : 1)) + 0;
    return value > 0 ? quantity(level, unit.replace("u", "µ"), 5) : quantity(value, "mV");
  }
  return unit === "W" || unit === "J" ? prefixed(value, unit, digits) : quantity(value, unit, digits);
}

/** Energised time, in years from two years on. */
export function hours(value_h) {
  const [unit, unit_h] = unitFor(value_h);
  return quantity(value_h && value_h / unit_h, unit);
}

/** The 5 to 95 % interval of a remaining life, in the unit of its median. */
export function lifeInterval({ p05, p50, p95 }) {
  const [unit, unit_h] = unitFor(p50);
  return `${number(p05 / unit_h)} to ${quantity(p95 / unit_h, unit)}`;
}

function unitFor(value_h) {
  return value_h >= 2 * HOURS_PER_YEAR ? ["years", HOURS_PER_YEAR] : ["h", 1];
}

export function chance(probability) {
  if (probability == null) return ABSENT;
  if (probability < 0.001) return "< 0.1 %";
  return probability > 0.99 ? "> 99 %" : quantity(100 * probability, "%", 2);
}

export function counted(count, noun) {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}

export function moment(time, { seconds = false } = {}) {
  return time ? time.slice(0, seconds ? 19 : 16).replace("T", " ") : ABSENT;
}

/** With its seconds, if it has any. */
export function exactMoment(time) {
  return moment(time, { seconds: true }).replace(/(:\d\d):00$/, "$1");
}

/** For a field of date and time, which knows no time zones, and back. */
export const toInput = (time, seconds = false) => time?.slice(0, seconds ? 19 : 16) ?? "";
export const fromInput = (value) => (value ? `${value.padEnd(19, ":00")}Z` : null);

export function toSeconds(time) {
  return Date.parse(time) / 1000;
}

export function fromSeconds(time_s) {
  return new Date(time_s * 1000).toISOString().replace(".000Z", "Z");
}

/** The time from one moment to a later one, in its largest fitting unit. */
export function span(from, to) {
  const gap_s = Math.max(0, toSeconds(to) - toSeconds(from));
  const [unit, unit_s] = SPANS.find(([, size_s]) => gap_s >= 2 * size_s) ?? ["s", 1];
  return `${Math.floor(gap_s / unit_s).toLocaleString("en")}\u00a0${unit}`;
}

export function sentence(text) {
  return text.charAt(0).toUpperCase() + text.slice(1).replace(/`([^`]*)`/g, "“$1”");
}

/** "negative_decline" gives "Negative decline". */
export function label(name) {
  return sentence(name.replaceAll("_", " ").replace(/\b(pd|dea)\b/, (word) => word.toUpperCase()));
}

export function actTitle({ kind, rule, old_name }) {
  const alerts = rule === "all" ? "All alerts" : rule && label(rule);
  const titles = { dismiss: `${alerts} dismissed`, shelve: `${alerts} shelved`, exclude: "Data excluded", rename: `Renamed from ${old_name}` };
  return titles[kind] ?? (kind === "delete" ? "Deleted" : label(kind));
}
