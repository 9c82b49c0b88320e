// The period that the charts show: all, the last so many days as data arrive, or a fixed one.

import { choose, chooseSoon, chosenOf, chosenTime } from "./address.js";
import { button, el, setValue, show } from "./dom.js";
import { DAY_S, fromInput, fromSeconds, toInput, toSeconds } from "./format.js";

const DAYS = { Day: "1", Week: "7", Month: "30", Year: "365" };

/** `latest` is the time of the newest data. */
export function chosenPeriod(latest) {
  const [days, start, end] = [chosenOf("days", Object.values(DAYS)), chosenTime("start"), chosenTime("end")];
  if (days && latest) return { days, start: fromSeconds(Math.max(0, toSeconds(latest) - days * DAY_S)), end: latest };
  return toSeconds(start) < toSeconds(end) ? { start, end } : {};
}

export function zoomTo(start_s, end_s) {
  const [start, end] = [Math.floor(start_s), Math.ceil(end_s)].map((time_s) => fromSeconds(Math.max(0, time_s)));
  choose({ days: null, start, end });
}

export const zoomOut = () => choose({ days: null, start: null, end: null });

export class PeriodControls {
  #ends = ["From", "To"].map((name) => el("input", {
    type: "datetime-local", min: "1970-01-01T00:00", max: "2199-12-31T00:00", "aria-label": `${name} (UTC)`, oninput: () => this.#typed(),
  }));
  #buttons = el("div.filters");
  #steps = el("div.filters");
  node = el("div.period", this.#buttons, el("div.ends", this.#ends[0], "to", this.#ends[1]), this.#steps);

  update(period, [start_s, end_s], latest) {
    const choice = (text, days, pressed) =>
      el("button", { "aria-pressed": String(pressed), onclick: () => choose({ days, start: null, end: null }) }, text);
    const step = (text, by) => button(text, () => zoomTo(start_s + by, end_s + by), !period.start || (by > 0 && end_s >= toSeconds(latest)));
    show(this.#buttons, Object.entries(DAYS).map(([text, days]) => choice(text, days, period.days === days)), choice("All", null, !period.start));
    show(
      this.#steps,
      step("‹ Earlier", start_s - end_s),
      step("Later ›", end_s - start_s),
      period.start && !period.days && el("span.tag.stale", "Fixed period: not following new data"),
    );
    [start_s, end_s].forEach((time_s, index) => setValue(this.#ends[index], toInput(fromSeconds(time_s))));
  }

  #typed() {
    const [start, end] = this.#ends.map((input) => (input.validity.valid ? fromInput(input.value) : null));
    if (toSeconds(start) < toSeconds(end)) chooseSoon({ days: null, start, end });
  }
}
