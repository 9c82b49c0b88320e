// The timeline of alerts, events and acts, for the fleet and for one asset.

import { acknowledge, dismiss, shelve, undoAct, undoEvent, unshelve } from "./actions.js";
import { choose, chosenOf } from "./address.js";
import { get, getPage } from "./api.js";
import { button, el, show } from "./dom.js";
import { actTitle, label, moment, sentence, toSeconds } from "./format.js";
import { SEVERITIES, STATES, assetLink, emptyState, simulatedTag, stateMark } from "./marks.js";
import { pageOf, pager } from "./pager.js";

const MOST_STEPS = 8;

export function alertsView() {
  const node = el("div.view.listing");

  async function refresh(status) {
    const filter = { state: chosenOf("state", ["active", "resolved"]), severity: chosenOf("severity", SEVERITIES) };
    const choice = (key, value, words) =>
      el("button", { "aria-pressed": String(filter[key] === value), onclick: () => choose({ [key]: value, page: null }) }, words);
    const page = pageOf(50);
    const { items, total } = await readTimeline({ active: filter.state && filter.state === "active", severity: filter.severity }, page, status);
    show(
      node,
      el(
        "div.toolbar",
        el("div.filters", choice("state", null, "All"), choice("state", "active", "Active"), choice("state", "resolved", "Resolved")),
        el("div.filters", choice("severity", null, "Any severity"), SEVERITIES.map((each) => choice("severity", each, stateMark(each)))),
      ),
      items.length ? el("ol.card.timeline", items) : filter.state || filter.severity
        ? emptyState("No alert matches", "Change the filter.")
        : emptyState("No alerts", "Each alert appears here when it fires, with what was seen and what to do."),
      pager(page, total, "alert"),
    );
  }

  return { title: "Alerts", node, refresh };
}

/** A page of alerts. Unless only some alerts are asked for, it has the events and acts of the same period. */
export async function readTimeline({ asset, active, severity }, { limit, offset }, status) {
  const [{ items: alerts, total }, ...others] = await Promise.all([
    getPage("alerts", { asset, active, severity, limit: limit + 1, offset }),
    ...(active || severity ? [] : [get("events", { asset }), get("acts", { asset })]),
  ]);
  const at = ({ time }) => toSeconds(time);
  const newest_s = offset && alerts.length ? at(alerts[0]) : Infinity;
  const nextPage_s = alerts.length > limit ? at(alerts.pop()) : -Infinity;
  const entries = [...others.flat().filter((other) => nextPage_s < at(other) && at(other) <= newest_s), ...alerts];
  const item = (entry) => (entry.event ? eventItem : entry.kind ? actItem : alertItem)(entry, status, !asset);
  return { items: entries.sort((first, second) => at(second) - at(first)).map(item), total };
}

export function alertItem(alert, _, named = false) {
  const firing = alert.state === "firing";
  const steps = alert.history.filter(({ note }, index) => note || index >= alert.history.length - MOST_STEPS);
  return el(
    `li.alert.${firing ? alert.severity : "resolved"}`,
    el("time", moment(firing ? alert.fired : alert.time), el("small", firing ? "UTC, fired" : "UTC, ended")),
    el(
      "div.body",
      el(
        "div.headline",
        stateMark(firing ? alert.severity : "resolved", label(alert.rule)),
        named && assetLink(alert.asset),
        el(`span.tag.${firing ? alert.severity : "handled"}`, firing ? STATES[alert.severity] : "Resolved"),
        alert.in_doubt && el("span.tag.unknown", "In doubt"),
        alert.acknowledged && el("span.tag.handled", "Acknowledged"),
        firing && alert.shelved_until && el("span.tag.handled", `Shelved until ${moment(alert.shelved_until)} UTC`),
        named && alert.simulated && simulatedTag(),
      ),
      el("p", alert.as_of && alert.as_of !== alert.fired && el("span.muted", `As of ${moment(alert.as_of)}: `), sentence(alert.message)),
      steps.length > 1 && el("ul.steps", steps.map(step)),
    ),
    firing && el(
      "div.buttons",
      !alert.acknowledged && button("Acknowledge", () => acknowledge(alert)),
      alert.shelved_until ? button("Unshelve", () => unshelve(alert)) : button("Shelve", () => shelve(alert)),
      button("Dismiss", () => dismiss(alert)),
    ),
  );
}

function step({ time, action, note, message, superseded }) {
  return el("li", { title: message }, `${label(action)} ${moment(time)}`, superseded && " (superseded)", note && el("q", note));
}

function eventItem(event, _, named) {
  const mark = stateMark(event.event === "breakdown" ? "breakdown" : "act", label(event.event));
  return operatorItem(event, mark, named && assetLink(event.asset), () => undoEvent(event));
}

/** A shelf that is planned, or has yet to run out. */
export const isOpenShelf = ({ kind, until }, status) => kind === "shelve" && toSeconds(until) > toSeconds(status.time);

export function actItem(act, status, named = false) {
  const canUndo = { delete: false, rename: status.can_delete, shelve: isOpenShelf(act, status) }[act.kind] ?? true;
  const name = named && (act.kind === "delete" ? el("span.name", act.asset) : assetLink(act.asset));
  return operatorItem(act, stateMark("act", actTitle(act)), name, canUndo && (() => undoAct(act, actTitle(act))));
}

function operatorItem({ time, until, note, recorded, pending }, mark, name, undo) {
  return el(
    "li.alert.act",
    el("time", moment(time), el("small", "UTC")),
    el(
      "div.body",
      el("div.headline", mark, name, until && el("span", `until ${moment(until)}`), pending && el("span.tag.handled", "Waiting to be applied")),
      note && el("p", el("q", note)),
      recorded && moment(recorded) !== moment(time) && el("small", `Recorded ${moment(recorded)}`),
    ),
    undo && el("div.buttons", button("Undo", undo)),
  );
}
