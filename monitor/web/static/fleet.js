// The fleet: every asset, the most urgent first.

import { get, getPage } from "./api.js";
import { el, show } from "./dom.js";
import { HOURS_PER_YEAR, hours, label, lifeInterval, number, sentence, span, toSeconds } from "./format.js";
import {
  Pager, STATES, assetLink, emptyState, hasEnded, lastData, simulatedTag, stateMark,
} from "./marks.js";

const LIFE_TICKS = [["1 h", 1], ["100 h", 100], ["1 y", HOURS_PER_YEAR], ["100 y", 100 * HOURS_PER_YEAR]];

// Kept here so that coming back from an asset finds the list as it was left.
const filter = { search: "", state: null };

export function fleetView(refreshNow) {
  const pager = new Pager(50, "asset", refreshNow);
  const narrow = (change) => {
    Object.assign(filter, change);
    pager.turnTo(0);
  };
  const states = el("div.filters");
  const search = el("input", {
    type: "search",
    placeholder: "Search assets, classes, alerts",
    "aria-label": "Search",
    value: filter.search,
    oninput: () => narrow({ search: search.value }),
  });
  const list = el("div");

  async function refresh(status) {
    const { items, total } = await getPage("assets", { ...filter, ...pager.query, recent: true });
    const events = items.some(hasEnded) ? await get("events") : [];
    const choice = (state, mark, count) =>
      el("button", { "aria-pressed": String(filter.state === state), onclick: () => narrow({ state }) },
        mark, el("b", count.toLocaleString("en")));
    show(
      states,
      choice(null, el("span", "All"), status.assets),
      Object.keys(STATES)
        .filter((state) => status.states[state] || state === filter.state)
        .map((state) => choice(state, stateMark(state), status.states[state] ?? 0)),
    );
    show(list, items.length ? table(items, status, events) : nothing(status), pager.controls(total));
  }

  return { title: "Fleet", node: el("div.view", el("div.toolbar", states, search), list), refresh };
}

function nothing(status) {
  if (status.assets) return emptyState("No asset matches", "Change the search or the filter.");
  return status.mode === "live"
    ? emptyState("Waiting for the first acquisition", "An asset appears here when its analyser publishes to ",
      el("code", "pd/<asset>/pulses"), ". Messages that were set aside are listed by ", el("code", "pdlife rejects"), ".")
    : emptyState("This store has no assets", "Fill it with ", el("code", "pdlife replay FILE --store FOLDER"), ".");
}

function table(assets, status, events) {
  const ticks = LIFE_TICKS.map(([text, value_h]) => el("span", { style: { left: `${lifePosition(value_h)}%` } }, text));
  return el(
    "table.card.fleet",
    el("thead", el(
      "tr",
      el("th", "State"),
      el("th", "Asset"),
      el("th", "Remaining life", el("small", "median, and 5 to 95 %")),
      el("th", el("div.life-axis", ticks)),
      el("th", "Recent pulse rates", el("small", el("span.key.positive", "positive"), el("span.key.negative", "negative"))),
      el("th", "Active alerts"),
      el("th", "Last data", status.mode === "recorded" && el("small", "UTC")),
    )),
    el("tbody", assets.map((asset) => row(asset, status, events))),
  );
}

function row(asset, status, events) {
  const life = !hasEnded(asset) && asset.assessment?.remaining_life_h;
  const marked = asset.simulated && simulatedTag();
  return el(
    "tr",
    el("td.status", stateMark(asset.state)),
    el("td.asset", assetLink(asset.asset), el("small", asset.insulation, asset.insulation && " ", marked)),
    life ? el("td.life", el("b", hours(life.p50)), el("small", lifeInterval(life))) : noLife(asset, events),
    life && el("td.interval", lifeBar(life, asset.state)),
    el("td.trend", sparkline(asset.recent)),
    el("td.alerts", asset.alerts.map(alertTag)),
    el("td.last", lastData(asset, status)),
  );
}

function noLife(asset, events) {
  const { assessment } = asset;
  const [words, detail] = hasEnded(asset)
    ? [assessment && `After ${hours(assessment.age_h)} energised`, notice(asset, events)]
    : ["No estimate", sentence(assessment?.reasons.remaining_life_h ?? "")];
  return el("td.life.muted", { colspan: 2 }, words, detail ? el("small.clipped", { title: detail }, detail) : null);
}

function notice({ asset, alerts }, events) {
  const end = events.find((event) => event.asset === asset);
  const warning = alerts.find((alert) => alert.rule === "negative_decline");
  const warned = end?.event === "breakdown" && warning && toSeconds(warning.fired) < toSeconds(end.time);
  return warned && `Warned ${span(warning.fired, end.time)} before the breakdown`;
}

function alertTag(alert) {
  const handled = alert.shelved_until ? "shelved" : alert.acknowledged && "acknowledged";
  return el(`span.tag.shaped.${handled ? "handled" : alert.severity}`, { title: alert.message },
    label(alert.rule), handled ? `, ${handled}` : null);
}

/** Per cent along a logarithmic axis, which keeps hours and decades legible side by side. */
function lifePosition(value_h) {
  return 100 * Math.max(0, Math.min(1, Math.log(value_h) / Math.log(LIFE_TICKS.at(-1)[1])));
}

function lifeBar(life, state) {
  const [low, median, high] = [life.p05, life.p50, life.p95].map(lifePosition);
  return el(
    `div.life-bar.${state}`,
    el("span.band", { style: { left: `${low}%`, width: `${high - low}%` } }),
    el("span.median", { style: { left: `${median}%` } }),
  );
}

function sparkline({ rate_pos_hz, rate_neg_hz }) {
  const top = Math.max(0, ...rate_pos_hz, ...rate_neg_hz);
  const line = (rates, polarity) => {
    const points = rates.map((rate, index) => `${(120 * index) / (rates.length - 1)},${30 - (28 * rate) / (top || 1)}`);
    return rates.length > 1 && el(`path.${polarity}`, { d: `M${points.join(" ")}` });
  };
  const words = `Pulse rates, from 0 to ${number(top)} a second`;
  return el("div", { title: words }, el("svg.sparkline", { viewBox: "0 0 120 32", role: "img", "aria-label": words },
    el("path.zero", { d: "M0,30.5H120" }), line(rate_pos_hz, "positive"), line(rate_neg_hz, "negative")));
}
