// What an operator can do. An act on an alert carries the severity that was seen.

import { addressOf, chosen } from "./address.js";
import { explain, get, post, urlOf } from "./api.js";
import { ask, field, select } from "./dialog.js";
import { el } from "./dom.js";
import { DAY_S, RULES, fromInput, fromSeconds, label, moment, sentence, toInput, toSeconds } from "./format.js";

const EVENTS = {
  breakdown: "Breakdown: its class learns from this life",
  replaced: "Replaced: a new life starts under this name",
  retired: "Retired: taken out of service unbroken",
  sensor_changed: "Sensor changed: new baselines, the life goes on",
};
const REPORT_DAYS = 30;

const text = (title, name, more) => field(title, el("input", { name, maxlength: 500, required: true, ...more }));
const optionalNote = () => text("Note (optional)", "note", { required: false });
const time = (title, name, value, more) => text(title, name, { type: "datetime-local", step: 1, value: toInput(value, true), ...more });
const hours = () => text("For how many hours", "hours", { type: "number", min: 0.01, step: "any", value: 24 });
const seen = ({ asset, rule, severity }) => ({ asset, rule, severity });
const named = ({ asset, rule }) => `${label(rule)} on ${asset}`;

export function acknowledge(alert) {
  ask("Acknowledge", `${named(alert)} stays active, and is marked as seen.`, optionalNote(),
    ({ note }) => post("alerts/acknowledge", { ...seen(alert), note: note || null }));
}

export function shelve(alert) {
  ask("Shelve", `${named(alert)} notifies no one until the time is up, unless it gets worse.`, [hours(), optionalNote()],
    (given) => post("acts/shelve", { ...seen(alert), hours: Number(given.hours), note: given.note || null }));
}

export function unshelve({ asset, rule, shelved_until }) {
  ask("Unshelve", `${named({ asset, rule })} notifies again, and so do alerts that were shelved together with it.`, [], async () => {
    const whole = (await get("acts", { asset })).find((act) => act.rule === "all" && act.until === shelved_until);
    await (whole ? post("acts/undo", { id: whole.id }) : post("acts/shelve", { asset, rule, hours: 0 }));
  });
}

export function dismiss(alert) {
  ask("Dismiss", `${named(alert)} ends, and the present level becomes the baseline. Growth beyond it warns again.`,
    text("Why", "note"), ({ note }) => post("acts/dismiss", { ...seen(alert), note }));
}

/** Without `asset`, it asks which. */
export function shelveAhead(asset) {
  const rules = { all: "All alerts", ...Object.fromEntries(RULES.map((rule) => [rule, label(rule)])) };
  ask("Shelve", `For planned work: ${asset ?? "these assets"} will notify no one. A critical alert of the discharges still does.`,
    [
      !asset && text("Assets: a name, an equipment, or a pattern such as hall-2/*", "asset"),
      field("Alerts", select("rule", rules)),
      time("From (UTC; now if empty)", "start", null, { required: false, step: 60 }),
      hours(),
      optionalNote(),
    ],
    (given) => post("acts/shelve", {
      asset, ...given, start: fromInput(given.start), hours: Number(given.hours), note: given.note || null,
    }));
}

export function exclude(asset, { start, end }) {
  ask("Exclude", `The data of ${asset} in this period are kept, but nothing is judged by them.`,
    [time("From (UTC)", "start", start), time("To (UTC)", "end", end), optionalNote()],
    (given) => post("acts/exclude", { asset, start: fromInput(given.start), end: fromInput(given.end), note: given.note || null }));
}

export function addNote(asset, suggested) {
  ask("Add note", `It is marked on the trends of ${asset}.`, [text("Note", "note"), time("When (UTC)", "time", suggested)],
    (given) => post("acts/note", { asset, note: given.note, time: fromInput(given.time) }));
}

export function recordEvent(asset, suggested) {
  ask("Record event", `This enters the history of ${asset}, where it can be undone.`,
    [field("What happened", select("event", EVENTS, { required: true })), time("When (UTC)", "time", suggested)],
    (given) => post("events", { asset, event: given.event, time: fromInput(given.time) }));
}

export function rename(asset) {
  ask("Rename", `${asset} keeps its history. If an asset has the new name already, their histories are joined.`,
    [text("New name", "new_name", { value: asset }), optionalNote()],
    async ({ new_name, note }) => follow((await post("acts/rename", { asset, new_name, note: note || null }))[0].asset));
}

export async function remove(asset) {
  const send = async () => {
    await post("acts/delete", { asset, confirm: true });
    location.replace("#/");
  };
  await post("acts/delete", { asset, confirm: false }).then(
    ({ summary }) => ask("Delete for good", sentence(summary), [], send, { final: true }),
    (error) => ask("Try again", explain(error), [], () => remove(asset)),
  );
}

export function undoAct({ id, asset, old_name }, title) {
  ask("Undo", `“${title}” of ${asset} is taken back.`, [], async () => {
    await post("acts/undo", { id });
    if (old_name && chosen("name") === asset) follow(old_name);
  });
}

export function undoEvent({ asset, event, time }) {
  const consequence = "is withdrawn. The asset, and what its class has learned, are worked out again without it.";
  ask("Undo event", `“${label(event)}” of ${asset} at ${moment(time)} UTC ${consequence}`, [],
    () => post("events/undo", { asset, event, time }));
}

/** Of one asset, or of all. */
export function openReport(status, asset, period = {}) {
  const end = period.end ?? ((status.mode === "recorded" && status.last_data) || status.time);
  const start = period.start ?? fromSeconds(toSeconds(end) - REPORT_DAYS * DAY_S);
  const day = (title, name, value) => text(title, name, { type: "date", value: value.slice(0, 10) });
  ask("Open report", `A report on ${asset ?? "all assets"}, to print or save. It opens in a new tab, and takes some seconds.`,
    [day("From", "start", start), day("To", "end", end)], (given) => open(urlOf("../report", { ...given, asset })));
}

function follow(asset) {
  location.replace(addressOf("asset", asset));
}
