// Trying limits on an asset's past: when they would have alerted, beside what did.

import { choose, chooseSoon, chosen, isTyping } from "./address.js";
import { Refusal, explain, get } from "./api.js";
import { TimeChart } from "./chart.js";
import { field } from "./dialog.js";
import { button, el, setValue, show } from "./dom.js";
import { counted, label, moment, toDecibels, toSeconds } from "./format.js";
import { chartSpec } from "./history.js";
import { STATES, stateMark } from "./marks.js";

const LIMITS = {
  qm_warning: "Level: warning ({})",
  qm_critical: "Level: critical ({})",
  doubling_time_h: "Growth: doubling time (h)",
  life_warning_h: "Life: warning below (h)",
  life_critical_h: "Life: critical below (h)",
};
const RULES = ["pd_level", "pd_growth", "remaining_life"];
const SIDES = { tried: ["would not have alerted", "would have alerted"], recorded: ["did not alert", "did alert"] };
const MOST_LISTED = 6;
// Room to drag a limit above the highest peak.
const HEADROOM = 1.25;

const noLimits = () => Object.fromEntries(Object.keys(LIMITS).map((key) => [key, null]));

export function openTrial() {
  choose({ try: "limits" });
  const card = document.querySelector(".trial");
  card.hidden = false;
  card.scrollIntoView();
}

export class Trial {
  #inputs = Object.keys(LIMITS).map((name) => el("input", { name, placeholder: "none", autocomplete: "off", oninput: () => this.#typed(name) }));
  #fields = this.#inputs.map((input) => field(el("span"), input));
  #handles = ["warning", "critical"].map((severity) => this.#handle(severity));
  #problem = el("p.problem", { role: "alert" });
  #figure = el("div");
  #outcome = el("div.outcome");
  #dragging = false;
  #chart;
  #drawn;
  #asked;
  #answer;
  node = el(
    "section.card.trial",
    { hidden: true },
    el(
      "div.card-head",
      el("h2", "Try limits on the past"),
      el("div.buttons", button("Reset", () => choose(noLimits())), button("Close", () => choose({ try: null, ...noLimits() }))),
    ),
    el("p.muted", "Type a limit, or drag its line. Nothing changes until you put it in the configuration."),
    el("div.limits", this.#fields),
    this.#problem,
    this.#figure,
    this.#outcome,
  );

  async update(asset, history, state) {
    this.node.hidden = !chosen("try");
    if (this.node.hidden) return;
    const tried = Object.fromEntries(Object.keys(LIMITS).map((key) => [key, chosen(key)]));
    this.#showChart(history.charts.find(({ lines }) => /^(qm_|q_max)/.test(lines[0].column)));
    await this.#ask({ asset: asset.asset, ...tried }, asset);
    const unit = asset.features?.decibel_unit ?? asset.features?.q_unit ?? "with its unit";
    this.#inputs.forEach((input, index) => {
      const { name } = input;
      const value = tried[name] ?? this.#answer?.limits[name] ?? "";
      show(this.#fields[index].firstChild, LIMITS[name].replace("{}", unit));
      this.#fields[index].hidden = name.startsWith("life") && !asset.assessment?.remaining_life_h && value === "";
      if (!this.#dragging && !isTyping()) setValue(input, value);
    });
    this.#showAnswer(state, this.#problem.textContent ? null : this.#answer);
  }

  close() {
    this.#chart?.close();
  }

  async #ask(query, { acquisitions, assessment, alerts }) {
    const asked = JSON.stringify([query, acquisitions, assessment, alerts]);
    if (asked === this.#asked) return;
    this.node.ariaBusy = "true";
    try {
      this.#answer = await get("trial", query);
      this.#problem.textContent = "";
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      this.#problem.textContent = explain(error);
    } finally {
      this.node.ariaBusy = "false";
    }
    this.#asked = asked;
  }

  /** A bare number is in the unit that the field names. */
  #typed(name) {
    const text = this.#inputs.find((input) => input.name === name).value.trim().replace("−", "-");
    const unit = name.startsWith("qm") && Number.isFinite(Number(text || NaN)) && this.#drawn?.decibel_unit;
    chooseSoon({ [name]: unit ? `${text} ${unit}` : text });
  }

  #handle(severity) {
    const [name, words] = [`qm_${severity}`, el("span", STATES[severity])];
    const handle = el(`div.limit.${severity}`, words);
    handle.onpointerdown = (event) => {
      event.stopPropagation();
      handle.setPointerCapture(event.pointerId);
      this.#dragging = true;
    };
    handle.onpointermove = (event) => {
      if (!this.#dragging) return;
      const [value, unit] = [this.#chart.valueUnder(event), this.#drawn.decibel_unit];
      handle.style.top = this.#chart.topOf(value);
      this.#inputs.find((input) => input.name === name).value = unit ? toDecibels(value, unit).toFixed(1) : Number(value.toPrecision(3));
      this.#typed(name);
    };
    handle.onlostpointercapture = () => (this.#dragging = false);
    return handle;
  }

  #showChart(drawn) {
    if (!drawn || JSON.stringify(drawn) === JSON.stringify(this.#drawn)) return;
    this.close();
    this.#drawn = drawn;
    this.#chart = new TimeChart(chartSpec({ ...drawn, lines: drawn.lines.filter(({ dashed }) => !dashed) }));
    this.#chart.layer.append(...this.#handles);
    this.#figure.replaceChildren(this.#chart.node);
  }

  #showAnswer(state, answer) {
    const of = (rule, side) => answer[side].filter((period) => period.rule === rule);
    const rules = answer ? RULES.filter((rule) => (rule === "pd_level" && this.#chart) || of(rule, "tried").length || of(rule, "recorded").length) : [];
    const eachSide = (draw) => rules.map((rule) => Object.keys(SIDES).map((side) => draw(verdict(rule, side, of(rule, side)), of(rule, side), side)));
    show(this.#outcome, eachSide(listed), answer && toPaste(answer.toml));
    if (!this.#chart) return;
    if (!this.#dragging) this.#placeLimits(state, [this.#answer?.qm_lines.warning, this.#answer?.qm_lines.critical]);
    show(this.#chart.footer, eachSide((title, periods, side) => el(`div.strip.${side}`, el("small", title), el("div", periods.map((period) => {
      const style = this.#chart.across(toSeconds(period.start), period.end ? toSeconds(period.end) : Infinity);
      return style && el(`span.${period.severity}`, { style, title: `${during(period)}. ${period.message}` });
    })))));
  }

  /** A limit that is not set waits at the top, to be dragged down. */
  #placeLimits(state, limits) {
    const peak = Math.max(0, ...this.#drawn.lines.flatMap(({ column }) => state.columns[column]));
    this.#chart.update({ ...state, values: [HEADROOM * peak, ...limits] });
    this.#handles.forEach((handle, index) => {
      handle.style.top = this.#chart.topOf(limits[index] ?? Infinity);
      handle.classList.toggle("unset", limits[index] == null);
    });
  }
}

const during = ({ start, end }) => `${moment(start)} ${end ? `to ${moment(end)}` : "until now"}`;

/** A change of severity goes on with the same alert. */
function verdict(rule, side, periods) {
  const count = periods.filter(({ start }, index) => start !== periods[index - 1]?.end).length;
  return `${label(rule)} ${count ? `${SIDES[side][1]} ${["once", "twice"][count - 1] ?? counted(count, "time")}` : SIDES[side][0]}`;
}

function listed(title, periods, side) {
  const more = periods.length - MOST_LISTED;
  return el(
    `div.${side}`,
    el("h3", title),
    periods.slice(0, MOST_LISTED).map((period) => el("p", { title: period.message }, stateMark(period.severity), ` ${during(period)}`)),
    more > 0 && el("small", `and ${more} more`),
  );
}

function toPaste(toml) {
  return el("div.toml", toml
    ? [el("h3", "To keep these limits, put this in the configuration file"), el("pre", toml)]
    : el("p.muted", "These are the limits that are set now."));
}
