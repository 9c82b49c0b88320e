// The small pieces that several views share.

import { addressOf } from "./address.js";
import { el } from "./dom.js";
import { label, moment, span } from "./format.js";

// In order of urgency. Each state has a shape as well as a colour.
export const STATES = {
  critical: "Critical",
  warning: "Warning",
  unknown: "Unknown",
  info: "Notice",
  ok: "No alert",
  breakdown: "Broken down",
  retired: "Retired",
};

export const SEVERITIES = ["critical", "warning", "info"];

export const hasEnded = (asset) => asset.state === "breakdown" || asset.state === "retired";

export const SOURCES = {
  internal: "internal discharges",
  surface: "surface discharges",
  corona: "corona",
  floating: "sparking of a floating part",
  particle: "a moving particle",
  interference: "interference",
  none: "no discharges",
  unknown: "an unknown source",
};

/** The source of an asset's discharges, and those found beside it. */
export function sourceText({ assessment }) {
  if (!assessment?.diagnosis) return null;
  const [first, ...beside] = [assessment.diagnosis.source, ...assessment.diagnosis.also_present].map((name) => SOURCES[name]);
  return beside.length ? `${first}, with ${beside.join(" and ")}` : first;
}

export function stateMark(state, text = STATES[state]) {
  return el(`span.state.${state}`, text);
}

export function simulatedTag(text = "Simulated") {
  return el("span.tag.simulated", text);
}

export function alertTag(alert) {
  const handled = alert.shelved_until ? "shelved" : alert.acknowledged && "acknowledged";
  return el(`span.tag.shaped.${handled ? "handled" : alert.severity}`, { title: `Fired ${moment(alert.fired)} UTC. ${alert.message}` },
    [label(alert.rule), alert.in_doubt && "in doubt", handled].filter(Boolean).join(", "));
}

/** Why an asset cannot be called sound, which may be so beside an alert too. */
export function whyUnknown({ unknown }) {
  return unknown && el("small.why", `Not judged: ${unknown}`);
}

export function assetLink(name) {
  return el("a.name", { href: addressOf("asset", name) }, name);
}

export function equipmentLink(name) {
  return el("a.equipment", { href: addressOf("equipment", name), title: "Its phases side by side" }, name);
}

export function peersLink(name) {
  return el("a", { href: addressOf("peers", name) }, name);
}

/** A recording is old by nature, so only a daemon's data is ever stale. */
export function lastData(asset, status) {
  if (!asset.time) return el("span.muted", "no data yet");
  const [day, clock] = moment(asset.time).split(" ");
  if (status.mode === "recorded") return el("time", el("span.day", day), ` ${clock}`);
  const silent = status.mode === "stopped" || asset.alerts.some((alert) => alert.rule === "sensor_silent");
  const ago = el("time", { title: `${moment(asset.time)} UTC` }, `${span(asset.time, status.time)} ago`);
  return [ago, " ", silent && !hasEnded(asset) && el("span.tag.stale", "Stale")];
}

export function emptyState(title, ...advice) {
  return el("div.empty", el("h2", title), el("p", ...advice));
}
