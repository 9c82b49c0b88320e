// An asset's trends and its life band, over one period.

import { choose, chosen } from "./address.js";
import { TimeChart } from "./chart.js";
import { el, show } from "./dom.js";
import { HOURS_PER_YEAR, hours } from "./format.js";
import { chartSpec, markKey } from "./history.js";
import { dataCount } from "./levels.js";
import { PeriodControls } from "./period.js";
import { LIFE } from "./scales.js";

const LIFE_CHART = {
  title: "Past estimates",
  format: (value_h) => (value_h === HOURS_PER_YEAR ? "1 year" : hours(value_h)),
  scale: LIFE,
  band: true,
  series: [
    { column: "remaining_life_h_p05", name: "5 to 95 %", colour: "band-edge" },
    { column: "remaining_life_h_p95", colour: "band-edge" },
    { column: "remaining_life_h_p50", name: "median", colour: "negative", width: 2 },
    { column: "actual_life_h", name: "actual", colour: "ink", dashed: true },
  ],
};

export class Trends {
  #withPatterns = false;
  #pick = (time) => this.#withPatterns && choose({ time });
  #charts = new Map();
  #listed;
  #grid = el("div.charts");
  #remarks = el("span.muted.remarks");
  #controls = new PeriodControls();
  #key = el("div.mark-key");
  life = new TimeChart(LIFE_CHART, this.#pick);
  node = el("section.card.trends", el("div.card-head", el("h2", "Trends"), this.#remarks), this.#controls.node, this.#key, this.#grid);

  update(history, state, { asset, period, withPatterns }) {
    this.#withPatterns = withPatterns;
    // A zoom into a gap keeps its charts, so that the page does not jump.
    if (history.charts.length || !period.start || !this.#listed) {
      this.#list(history.charts);
      this.life.node.hidden = asset.acquisitions < 2 || !history.values.remaining_life_h_p50.some((value) => value != null);
    }
    this.node.hidden = asset.acquisitions < 2 || !(this.#charts.size || period.start);
    for (const [name, chart] of [["life", this.life], ...this.#charts]) {
      chart.update(state);
      offerEnlarging(chart, name);
    }
    show(this.#key, markKey(state));
    show(
      this.#remarks,
      [...remarks(history, asset), "times in UTC"].join(" · "),
      el("span.hint", ` · drag to zoom${withPatterns ? ", click for the pattern" : ""}`),
    );
    this.#controls.update(period, state.span_s, asset.time);
  }

  close() {
    for (const chart of [this.life, ...this.#charts.values()]) chart.close();
  }

  #list(charts) {
    if (JSON.stringify(charts) === this.#listed) return;
    this.#listed = JSON.stringify(charts);
    for (const chart of this.#charts.values()) chart.close();
    this.#charts = new Map(charts.map((chart) => [chart.lines[0].column, new TimeChart(chartSpec(chart), this.#pick)]));
    this.#grid.replaceChildren(...[...this.#charts.values()].map((chart) => chart.node));
  }
}

/** `name` stands for the chart in the address. */
export function offerEnlarging({ node, tools }, name) {
  const large = chosen("chart") === name;
  const onclick = () => {
    choose({ chart: large ? null : name });
    node.classList.toggle("large", !large);
    node.scrollIntoView({ block: "center" });
  };
  node.classList.toggle("large", large);
  show(tools, el("button.quiet", { onclick }, large ? "Shrink" : "Enlarge"));
}

function remarks({ acquisitions, invalid, time, daily_until }, asset) {
  const thinned = !daily_until && acquisitions - invalid > time.length;
  return [
    dataCount(asset, acquisitions) + (thinned ? ", thinned with peaks kept" : ""),
    daily_until && `daily extremes up to ${daily_until.slice(0, 10)}`,
    invalid > 0 && `${invalid.toLocaleString("en")} invalid left out`,
  ].filter(Boolean);
}
