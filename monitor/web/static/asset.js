// One asset: its figures, alerts, PRPD pattern, remaining life, trends and timeline.

import { recordEvent } from "./actions.js";
import { alertItem, readTimeline } from "./alerts.js";
import { get } from "./api.js";
import { el, show } from "./dom.js";
import { counted, fromSeconds, toSeconds } from "./format.js";
import { Pager, emptyState, lastData, simulatedTag, stateMark } from "./marks.js";
import { PatternCard } from "./patterns.js";
import { keyFigures, lifeBasis } from "./summary.js";
import { Trends } from "./trends.js";

const COSTLY_MS = 500;
const HISTORY_REST_FACTOR = 9;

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
    el("div.pair", patterns.node, el("section.card.life-card", el("h2", "Remaining life, in energised time"), trends.lifeNode, basis)),
    trends.node,
  );

  // A long history is costly to read, so following new data may take only a tenth of the time.
  let kept = {};
  async function readHistory({ acquisitions, state }) {
    const { start, end } = focus;
    const key = JSON.stringify([state, start, end]);
    const began = performance.now();
    if (key !== kept.key || (acquisitions !== kept.acquisitions && began > kept.restsUntil)) {
      const history = await get("trends", { asset: name, start, end });
      const cost_ms = performance.now() - began;
      const restsUntil = cost_ms > COSTLY_MS ? performance.now() + HISTORY_REST_FACTOR * cost_ms : 0;
      kept = { key, acquisitions, history, restsUntil };
    }
    return kept.history;
  }

  async function refresh(status) {
    const [asset] = await get("assets", { asset: name });
    if (!asset) return show(summary, emptyState("No such asset", `This store knows nothing of ${name}.`));
    const [history, pair, past] = await Promise.all([
      readHistory(asset),
      get("patterns", { asset: name, time: focus.time }),
      readTimeline({ asset: name, active: false }, pager, refreshNow),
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
      trends.update(history, { asset, focus });
      patterns.update(pair, history.time, focus);
    }
    const listed = past.items.length > 0 && [el("h2", "Past alerts and events"), el("ol.card.timeline", past.items)];
    show(timeline, listed, pager.controls(past.total));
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
