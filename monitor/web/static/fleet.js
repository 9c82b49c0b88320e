// The fleet: every asset, the most urgent first.

import { openReport, shelveAhead } from "./actions.js";
import { choose, chooseSoon, chosen, chosenOf, isTyping } from "./address.js";
import { get, getPage } from "./api.js";
import { button, el, setValue, show } from "./dom.js";
import { HOURS_PER_YEAR, hours, lifeInterval, number, sentence, span, toSeconds } from "./format.js";
import { levels, measured } from "./levels.js";
import {
  STATES, alertTag, assetLink, emptyState, equipmentLink, hasEnded, lastData, simulatedTag, sourceText, stateMark, whyUnknown,
} from "./marks.js";
import { pageOf, pager } from "./pager.js";

const LIFE_TICKS = [["1 h", 1], ["100 h", 100], ["1 y", HOURS_PER_YEAR], ["100 y", 100 * HOURS_PER_YEAR]];
const NOTABLE_RISE = 1.5;
// By the first word of a field's name.
const RECENT = {
  rate: "pulse rate", clear: "rate clear of noise", qm: "Qm", q: "largest pulse", nqn: "NQN", discharge: "current", power: "power",
};

export function fleetView() {
  const [states, tools, list] = [el("div.filters"), el("div.buttons"), el("div")];
  const search = el("input", {
    type: "search",
    placeholder: "Search assets, equipment, alerts",
    "aria-label": "Search",
    oninput: () => chooseSoon({ search: search.value || null, page: null }),
  });

  async function refresh(status) {
    const [filter, page] = [{ search: chosen("search"), state: chosenOf("state", Object.keys(STATES)) }, pageOf(50)];
    if (!isTyping()) setValue(search, filter.search ?? "");
    const { items, total } = await getPage("assets", { ...filter, ...page, recent: true });
    const events = items.some(hasEnded) ? await get("events") : [];
    const choice = (state, mark, count) =>
      el("button", { "aria-pressed": String(filter.state === state), onclick: () => choose({ state, page: null }) },
        mark, el("b", count.toLocaleString("en")));
    show(
      states,
      choice(null, el("span", "All"), status.assets),
      Object.keys(STATES)
        .filter((state) => status.states[state] || state === filter.state)
        .map((state) => choice(state, stateMark(state), status.states[state] ?? 0)),
    );
    show(list, items.length ? table(items, status, events) : nothing(status), pager(page, total, "asset"));
    show(tools, status.assets > 0 && [button("Shelve ahead", () => shelveAhead()), button("Report", () => openReport(status))]);
  }

  return { title: "Fleet", node: el("div.view.listing", el("div.toolbar", states, search, tools), list), refresh };
}

function nothing(status) {
  if (status.assets) return emptyState("No asset matches", "Change the search or the filter.");
  return status.mode === "live"
    ? emptyState("Waiting for the first acquisition", "An asset appears here when its Modbus device is read, or its analyser publishes to ",
      el("code", "pd/<asset>/pulses"), " or ", el("code", "pd/<asset>/readings"), ". Messages that were set aside are listed by ", el("code", "pdlife rejects"), ".")
    : emptyState("This store has no assets", "Fill it with ", el("code", "pdlife replay FILE --store FOLDER"), ".");
}

function table(assets, status, events) {
  const ticks = LIFE_TICKS.map(([text, value_h]) => el("span", { style: { left: `${lifePosition(value_h)}%` } }, text));
  // A fleet without life figures is not shown a column of blanks.
  const withLife = assets.some((asset) => asset.assessment?.remaining_life_h || hasEnded(asset));
  const rows = assets.map((asset) => row(asset, status, withLife && lifeCells(asset, events)));
  return el(
    "table.card.fleet",
    el("thead", el(
      "tr",
      el("th", "State"),
      el("th", "Asset"),
      withLife && [el("th", "Remaining life", el("small", "median, and 5 to 95 %")), el("th.interval", el("div.life-axis", ticks))],
      el("th", "Discharges", el("small", "Qm+ / Qm−")),
      el("th", "Recent trend", el("small", el("span.key.positive", "positive"), el("span.key.negative", "negative"))),
      el("th", "Active alerts"),
      el("th", "Last data", status.mode === "recorded" && el("small", "UTC")),
    )),
    el("tbody", rows),
  );
}

function row(asset, status, life) {
  const about = [asset.equipment && equipmentLink(asset.equipment), asset.phase && `phase\u00a0${asset.phase}`, asset.insulation]
    .filter(Boolean).map((part, index) => [index > 0 && "\u00a0· ", part]);
  return el(
    "tr",
    el("td.status", stateMark(asset.state)),
    el("td.asset", assetLink(asset.asset), el("small", about, " ", asset.simulated && simulatedTag())),
    life,
    el("td.level", level(asset)),
    el("td.trend", sparkline(asset.recent)),
    el("td.alerts", asset.alerts.map(alertTag), whyUnknown(asset)),
    el("td.last", lastData(asset, status), asset.features?.valid === false && el("small", "marked invalid")),
  );
}

function level(asset) {
  const [first] = levels(measured(asset));
  const [{ peers }, source] = [asset, sourceText(asset)];
  return [
    first && [first.title === "Qm+ / Qm−" ? el("span.muted.headed", "Qm ") : el("span.muted", `${first.title} `), first.value],
    rise(asset),
    source && el("small.clipped", { title: source }, source),
    peers?.rank && el("small", { title: `Its level in ${peers.group}, counted from the highest` },
      `${peers.rank} of ${peers.count} among peers`),
  ];
}

/** What ranks an asset that has no life figure. */
function rise(asset) {
  return asset.rise >= NOTABLE_RISE && !hasEnded(asset) && el("small.rise", `${number(asset.rise, 2)} × its baseline`);
}

function lifeCells(asset, events) {
  const life = !hasEnded(asset) && asset.assessment?.remaining_life_h;
  if (!life) return noLife(asset, events);
  return [el("td.life", el("b", hours(life.p50)), el("small", lifeInterval(life))), el("td.interval", lifeBar(life, asset.state))];
}

function noLife(asset, events) {
  const { assessment } = asset;
  const [words, detail] = hasEnded(asset)
    ? [assessment && `After ${hours(assessment.age_h)} energised`, notice(asset, events)]
    : ["No life estimate", sentence(assessment?.reasons.remaining_life_h ?? "")];
  return el("td.life.muted", { colspan: 2 }, words, detail ? el("small.clipped", { title: detail }, detail.split(";")[0]) : null);
}

function notice({ asset, alerts }, events) {
  const end = events.find((event) => event.asset === asset && event.event !== "sensor_changed");
  const warning = alerts.find((alert) => alert.rule === "negative_decline");
  const warned = end?.event === "breakdown" && warning && toSeconds(warning.fired) < toSeconds(end.time);
  return warned && `Warned ${span(warning.fired, end.time)} before the breakdown`;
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

/** The pulse rates, or the quantity that the server gives beside them because it says more. */
function sparkline(recent) {
  const { rate_pos_hz, rate_neg_hz, ...telling } = recent;
  const columns = Object.entries(Object.keys(telling).length ? telling : { rate_pos_hz, rate_neg_hz });
  const top = Math.max(0, ...columns.flatMap(([, values]) => values));
  const line = ([field, values]) => {
    const points = values.map((value, index) => `${(120 * index) / (values.length - 1)},${30 - (28 * value) / (top || 1)}`);
    const look = field.includes("_pos") ? "positive" : field.includes("_neg") ? "negative" : "single";
    return values.length > 1 && el(`path.${look}`, { d: `M${points.join(" ")}` });
  };
  const name = RECENT[columns[0][0].split("_")[0]];
  const words = `${sentence(name)} of late, on a linear scale from 0`;
  return columns.some(([, values]) => values.length > 1) && el(
    "div",
    { title: words },
    el("svg.sparkline", { viewBox: "0 0 120 32", role: "img", "aria-label": words },
      el("path.zero", { d: "M0,30.5H120" }), columns.map(line)),
    el("small", name),
  );
}
