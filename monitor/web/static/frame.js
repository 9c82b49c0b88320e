// What surrounds every view: the tabs, where the data comes from, and whether it is fresh.

import { explain } from "./api.js";
import { el, show } from "./dom.js";
import { moment, span } from "./format.js";
import { simulatedTag } from "./marks.js";

const MOST_CAUSES = 3;

const [tabs, source, banner] = ["tabs", "source", "banner"].map((id) => document.getElementById(id));
let last;

export function showFrame(status, view) {
  last = status;
  const tab = (title, href, count) =>
    el("a", { href, "aria-current": view.title === title && "page" }, title, count > 0 && el("span.count", count));
  show(tabs, tab("Fleet", "#/"), tab("Alerts", "#/alerts", status.active_alerts));
  const words = {
    live: "Live",
    stopped: "Daemon stopped",
    recorded: status.last_data ? `Recorded, to ${moment(status.last_data)} UTC` : "Recorded",
  };
  show(source, status.simulated && simulatedTag("Simulated data"), el(`span.mode.${status.mode}`, words[status.mode]));
  document.body.classList.remove("cut-off");
  show(banner, warning(status));
}

function warning(status) {
  if (status.mode === "stopped") {
    const ago = span(status.daemon_time, status.time);
    return el("p.warning", el("strong", "Stale. "), `The daemon last ran ${ago} ago, so nothing new is being measured.`);
  }
  const causes = [...Object.entries(status.problems).map(([part, problem]) => `${part}: ${problem}`), ...status.warnings];
  if (status.ok && !causes.length) return null;
  const more = causes.length - MOST_CAUSES;
  return el(
    status.ok ? "p.health.info" : "p.health.warning",
    status.ok
      ? el("strong", "The daemon has a warning. ")
      : [el("strong", "The daemon has a problem. "), "Data may be late, or alerts undelivered. "],
    el("a", { href: "healthz" }, more > 0 ? `See its health, with ${more} more` : "See its health"),
    causes.slice(0, MOST_CAUSES).map((cause) => el("small", cause)),
  );
}

export function showFailure(error) {
  const since = last ? ` This is how things stood at ${moment(last.time, { seconds: true })} UTC.` : "";
  document.body.classList.add("cut-off");
  show(source, last?.simulated && simulatedTag("Simulated data"), el("span.mode.stopped", "Disconnected"));
  show(banner, el("p.critical", el("strong", "Disconnected. "), `${explain(error)}${since} Trying again.`));
}
