// One asset: its figures, alerts, PRPD pattern, remaining life, trends and timeline.

import { recordEvent } from "./actions.js";
import { alertItem, eventItem } from "./alerts.js";
import { get, getPage } from "./api.js";
import { el, show } from "./dom.js";
import { counted, fromSeconds, toSeconds } from "./format.js";
import { Pager, emptyState, lastData, simulatedTag, stateMark } from "./marks.js";
import { PatternCard } from "./patterns.js";
import { keyFigures, lifeBasis } from "./summary.js";
import { Trends } from "./trends.js";

export function assetView(name, refreshNow) {
  // Null follows the newest data.
  const focus = { time: null, start: null, end: null };
  const look = (change) => {
    Object.assign(focus, change);
    refreshNow();
  };
  const trends = new Trends(look);
  const patterns = new PatternCard(look);
  const pager = new Pager(20, "alert", refreshNow);
  const [summary, basis, timeline] = [el("div.stack"), el("div.basis"), el("div.stack")];
  const pictures = el(
    "div.stack",
    { hidden: true },
    el("div.pair", patterns.node, el("section.card.life-card", trends.lifeNode, basis)),
    trends.node,
  );

  // A long history is costly to read, so it is kept until this asset or the zoom changes.
  let kept = {};
  async function readHistory({ acquisitions, state }) {
    const { start, end } = focus;
    const key = JSON.stringify([acquisitions, state, start, end]);
    if (key !== kept.key) kept = { key, history: await get("trends", { asset: name, start, end }) };
    return kept.history;
  }

  async function refresh(status) {
    const [asset] = await get("assets", { asset: name });
    if (!asset) return show(summary, emptyState("No such asset", `This store knows nothing of ${name}.`));
    const [history, pair, alerts, events] = await Promise.all([
      readHistory(asset),
      get("patterns", { asset: name, time: focus.time }),
      getPage("alerts", { asset: name, active: false, ...pager.query }),
      get("events", { asset: name }),
    ]);
    show(
      summary,
      heading(asset, status, refreshNow),
      asset.features && keyFigures(asset),
      asset.alerts.length > 0 && el("ol.card.timeline", asset.alerts.map((alert) => alertItem(alert, refreshNow))),
    );
    pictures.hidden = !asset.features;
    if (asset.features) {
      show(basis, lifeBasis(asset));
      trends.update(history, { asset, events, focus });
      patterns.update(pair, history.time, focus);
    }
    show(timeline, pastOf(alerts.items, pager.offset ? [] : events), pager.controls(alerts.total));
  }

  function close() {
    trends.close();
    patterns.close();
  }

  return { title: name, node: el("div.view.stack", summary, pictures, timeline), refresh, close };
}

function heading(asset, status, done) {
  const recorded = status.mode === "recorded" && asset.time;
  const suggested = recorded ? fromSeconds(toSeconds(asset.time) + (asset.features?.duration_s ?? 0) + 1) : status.time;
  return el(
    "div.heading",
    el(
      "div",
      el("div.headline", el("h1", asset.asset), stateMark(asset.state), asset.simulated && simulatedTag()),
      el(
        "p.muted",
        asset.insulation ? `Insulation class ${asset.insulation}` : "No insulation class",
        ` · ${counted(asset.acquisitions, "acquisition")} · last data `,
        lastData(asset, status),
      ),
    ),
    el("button", { onclick: () => recordEvent(asset.asset, suggested, done) }, "Record event"),
  );
}

function pastOf(alerts, events) {
  const entries = [
    ...alerts.map((alert) => [alert.time, alertItem(alert)]),
    ...events.map((event) => [event.time, eventItem(event)]),
  ].sort(([first], [second]) => toSeconds(second) - toSeconds(first));
  return entries.length > 0 && [
    el("h2", "Past alerts and events"),
    el("ol.card.timeline", entries.map(([, item]) => item)),
  ];
}
