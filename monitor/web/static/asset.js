// One asset: its figures, alerts, diagnosis, PRPD pattern, remaining life, trends and timeline.

import { addNote, exclude, openReport, recordEvent, remove, rename, shelveAhead } from "./actions.js";
import { chosenTime } from "./address.js";
import { actItem, alertItem, isOpenShelf, readTimeline } from "./alerts.js";
import { get } from "./api.js";
import { button, el, show } from "./dom.js";
import { findings, notes } from "./findings.js";
import { fromSeconds, toSeconds } from "./format.js";
import { chartState, historyReader } from "./history.js";
import { dataCount } from "./levels.js";
import { SEVERITIES, emptyState, equipmentLink, lastData, peersLink, simulatedTag, stateMark } from "./marks.js";
import { pageOf, pager } from "./pager.js";
import { PatternCard } from "./patterns.js";
import { chosenPeriod } from "./period.js";
import { keyFigures, lifeBasis } from "./summary.js";
import { Trends } from "./trends.js";
import { Trial, openTrial } from "./trial.js";

export function assetView(name) {
  const [trends, patterns, trial] = [new Trends(), new PatternCard(), new Trial()];
  const [summary, basis, timeline] = [el("div.stack"), el("div.basis"), el("div.stack.listing")];
  const lifeCard = el("section.card.life-card", el("h2", "Remaining life, in energised time"), trends.life.node, basis);
  const pair = el("div.pair", patterns.node, lifeCard);
  const pictures = el("div.stack", { hidden: true }, pair, trial.node, trends.node);
  const readHistory = historyReader();

  async function refresh(status) {
    const [asset] = await get("assets", { asset: name });
    pictures.hidden = !asset?.acquisitions;
    timeline.hidden = !asset;
    if (!asset) return show(summary, emptyState("No such asset", `This store knows nothing of ${name}.`));
    const [period, page] = [chosenPeriod(asset.time), pageOf(20)];
    const moments = { against: chosenTime("against"), time: chosenTime("time") };
    const [compared, past, active, acts, events] = await Promise.all([
      get("patterns", { asset: name, ...moments }),
      readTimeline({ asset: name, active: false }, page, status),
      get("alerts", { asset: name, active: true }),
      get("acts", { asset: name }),
      get("events", { asset: name }),
    ]);
    const history = await readHistory(asset, period, [acts, events]);
    const standing = [
      ...SEVERITIES.flatMap((severity) => active.filter((alert) => alert.severity === severity)).map((alert) => alertItem(alert)),
      ...acts.filter((act) => isOpenShelf(act, status) && !active.some(({ rule, shelved_until }) => shelved_until && rule === act.rule))
        .map((act) => actItem(act, status)),
    ];
    show(
      summary,
      heading(asset, status, period),
      notes(asset),
      standing.length > 0 && el("ol.card.timeline", standing),
      asset.features && keyFigures(asset),
      asset.features && findings(asset),
    );
    const listed = past.items.length > 0 && [el("h2", "History"), el("ol.card.timeline", past.items)];
    show(timeline, listed, pager(page, past.total, "alert"));
    if (pictures.hidden) return;

    const shown = [moments.against && compared.baseline, moments.time && compared.chosen].filter(Boolean);
    const state = chartState(history, period, shown.map(({ features }) => features.time));
    show(basis, lifeBasis(asset));
    trends.update(history, state, { asset, period, withPatterns: Boolean(compared.chosen) });
    patterns.update(compared, history.time, asset);
    lifeCard.hidden = trends.life.node.hidden && !asset.assessment?.remaining_life_h && asset.features?.pulses == null;
    pair.hidden = lifeCard.hidden && !compared.chosen;
    await trial.update(asset, history, state);
  }

  function close() {
    for (const part of [trends, patterns, trial]) part.close();
  }

  return { title: name, node: el("div.view.stack", summary, pictures, timeline), refresh, close };
}

function heading(asset, status, period) {
  const name = asset.asset;
  const recorded = status.mode === "recorded" && asset.time;
  const now = recorded ? fromSeconds(toSeconds(asset.time) + (asset.features?.duration_s ?? 0) + 1) : status.time;
  return el(
    "div.heading",
    el(
      "div",
      el("div.headline", el("h1", name), stateMark(asset.state), asset.simulated && simulatedTag()),
      el(
        "p.muted",
        asset.equipment ? [equipmentLink(asset.equipment), " · "] : null,
        asset.phase ? `Phase ${asset.phase} · ` : null,
        asset.insulation ? `Insulation class ${asset.insulation} · ` : null,
        asset.peers && !asset.peers.rank && ["Peer group ", peersLink(asset.peer_group), " · "],
        `${dataCount(asset)} · last data `,
        lastData(asset, status),
      ),
    ),
    el(
      "div.buttons",
      button("Add note", () => addNote(name, chosenTime("time") ?? now)),
      button("Shelve ahead", () => shelveAhead(name)),
      button("Exclude period", () => exclude(name, period.days ? {} : period)),
      button("Record event", () => recordEvent(name, now)),
      asset.acquisitions > 1 && button("Try limits", openTrial),
      button("Report", () => openReport(status, name, period)),
      status.can_delete && [button("Rename", () => rename(name)), button("Delete", () => remove(name))],
    ),
  );
}
