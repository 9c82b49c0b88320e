// An equipment: its phases side by side. Those with one unit share their axes and colours.

import { exclude, shelveAhead } from "./actions.js";
import { get } from "./api.js";
import { TimeChart } from "./chart.js";
import { button, el, show } from "./dom.js";
import { counted, hours, lifeInterval, toSeconds } from "./format.js";
import { chartSpec, chartState, historyReader, markKey } from "./history.js";
import { levels, measured } from "./levels.js";
import { alertTag, assetLink, emptyState, hasEnded, lastData, simulatedTag, sourceText, stateMark, whyUnknown } from "./marks.js";
import { pageOf, pager } from "./pager.js";
import { describe, patternKey } from "./patterns.js";
import { PeriodControls, chosenPeriod } from "./period.js";
import { drawPattern, sharedScale } from "./prpd.js";
import { offerEnlarging } from "./trends.js";

const PHASES_A_PAGE = 12;
// An equipment with a broken phase is not well, though that phase ranks last in the fleet.
const WORST_FIRST = ["critical", "warning", "unknown", "breakdown", "info", "ok", "retired"];

const worstState = (assets) => WORST_FIRST.find((state) => assets.some((asset) => asset.state === state));
const phaseName = ({ asset, phase }) => (phase ? `${phase}: ${asset}` : asset);
const byPhase = (one, other) => phaseName(one).localeCompare(phaseName(other), "en", { numeric: true });

export function equipmentView(name) {
  const readHistory = historyReader();
  const [summary, patterns, trends] = [el("div.stack.listing"), new PhasePatterns(), new PhaseTrends()];

  async function refresh(status) {
    const [members, acts] = await Promise.all([get("assets", { equipment: name, limit: 10_000 }), get("acts", { limit: 10_000 })]);
    const page = pageOf(PHASES_A_PAGE);
    // The members come by urgency, so the first page has those that matter.
    const items = members.slice(page.offset, page.offset + page.limit).sort(byPhase);
    const latest = members.reduce((last, { time }) => (!last || toSeconds(time) > toSeconds(last) ? time : last), null);
    const period = chosenPeriod(latest);
    const phases = await Promise.all(items.filter((asset) => asset.features).map(async (asset) => ({
      asset,
      history: await readHistory(asset, period, acts.filter((act) => act.asset === asset.asset)),
      pattern: (await get("patterns", { asset: asset.asset })).chosen,
    })));
    show(
      summary,
      members.length
        ? [heading(name, members, period), el("div.phases", items.map((asset) => phaseCard(asset, status)))]
        : emptyState("No such equipment", `No asset has ${name} as its equipment.`),
      pager(page, members.length, "asset"),
    );
    patterns.update(phases.filter(({ pattern }) => pattern));
    trends.update(phases.filter(({ asset }) => asset.acquisitions > 1), period, latest);
  }

  function close() {
    patterns.close();
    trends.close();
  }

  return { title: name, node: el("div.view.stack", summary, patterns.node, trends.node), refresh, close };
}

function heading(name, members, period) {
  const order = members.length > PHASES_A_PAGE ? ", the most urgent on the first page" : "";
  return el(
    "div.heading",
    el(
      "div",
      el("div.headline", el("h1", name), stateMark(worstState(members)), members.some((asset) => asset.simulated) && simulatedTag()),
      el("p.muted", `${counted(members.length, "asset")} side by side${order}. Those with one unit share their axes.`),
    ),
    el("div.buttons", button("Shelve ahead", () => shelveAhead(name)), button("Exclude period", () => exclude(name, period.days ? {} : period))),
  );
}

function phaseCard(asset, status) {
  const [level] = levels(measured(asset));
  const life = !hasEnded(asset) && asset.assessment?.remaining_life_h;
  const fact = (title, ...value) => el("p", el("span.muted", `${title}: `), ...value);
  const source = sourceText(asset);
  return el(
    "section.card",
    el("div.headline", asset.phase ? el("h2", `Phase ${asset.phase}`) : null, assetLink(asset.asset), stateMark(asset.state)),
    level && fact(level.title, el("b", level.value)),
    source && fact("Diagnosis", source),
    life && fact("Remaining life", `${hours(life.p50)} (${lifeInterval(life)})`),
    fact("Last data", lastData(asset, status), asset.features?.valid === false && ", marked invalid"),
    asset.alerts.length > 0 && el("div", asset.alerts.map(alertTag)),
    whyUnknown(asset),
  );
}

class PhasePatterns {
  #phases = [];
  #resizing = new ResizeObserver(() => this.#draw());
  node = el("div.stack", { hidden: true });

  constructor() {
    this.#resizing.observe(this.node);
  }

  update(phases) {
    this.#phases = phases;
    this.node.hidden = !phases.length;
    this.#draw();
  }

  close() {
    this.#resizing.disconnect();
  }

  #draw() {
    const unitOf = ({ pattern }) => pattern.features.q_unit;
    const cards = [...new Set(this.#phases.map(unitOf))].map((unit) => {
      const alike = this.#phases.filter((phase) => unitOf(phase) === unit);
      return { alike, scale: sharedScale(alike.map(({ pattern }) => pattern)) };
    });
    const panel = ({ asset, pattern }) => el(
      "figure",
      el("figcaption", describe(phaseName(asset), pattern)),
      el("div.plot", el("canvas", { role: "img", "aria-label": `PRPD pattern: ${asset.asset}` })),
    );
    show(this.node, cards.map(({ alike, scale }) => el(
      "section.card.patterns",
      el("div.card-head", el("h2", "Latest PRPD patterns"), el("div.heat-legend", patternKey(scale))),
      el("div.panels", alike.map(panel)),
    )));
    const canvases = [...this.node.querySelectorAll("canvas")];
    for (const { alike, scale } of cards) {
      for (const { pattern } of alike) drawPattern(canvases.shift(), pattern, scale);
    }
  }
}

/** A row for each quantity and unit, with a chart for each phase that has it. */
class PhaseTrends {
  #rows = [];
  #listed;
  #controls = new PeriodControls();
  #key = el("div.mark-key");
  #grid = el("div.stack");
  node = el(
    "section.card.trends",
    { hidden: true },
    el("div.card-head", el("h2", "Trends"), el("span.muted", "times in UTC")),
    this.#controls.node,
    this.#key,
    this.#grid,
  );

  update(phases, period, latest) {
    const listing = [phases.map(({ asset }) => asset.asset), phases.map(({ history }) => history.charts)].map((part) => JSON.stringify(part));
    // A zoom into a gap keeps its charts, so that the page does not jump.
    const inGap = period.start && phases.every(({ history }) => !history.charts.length);
    if (listing[0] !== this.#listed?.[0] || (listing[1] !== this.#listed[1] && !inGap)) {
      this.#listed = listing;
      this.#build(phases);
    }
    this.node.hidden = !(this.#rows.length || (period.start && phases.length));
    if (this.node.hidden) return;
    const states = phases.map(({ history }) => chartState(history, period));
    const ends_s = states.filter(({ times_s }) => period.start || times_s.length).flatMap((state) => state.span_s);
    const span_s = [Math.min(...ends_s), Math.max(...ends_s)];
    for (const row of this.#rows) {
      const values = row.flatMap(({ index, lines }) => lines.flatMap(({ column }) => states[index].columns[column]));
      for (const { index, lines, chart } of row) {
        chart.update({ ...states[index], span_s, values });
        offerEnlarging(chart, `${lines[0].column} ${phases[index].asset.asset}`);
      }
    }
    show(this.#key, markKey({ marks: states.flatMap((state) => state.marks), span_s }));
    this.#controls.update(period, span_s, latest);
  }

  close() {
    for (const { chart } of this.#rows.flat()) chart.close();
  }

  #build(phases) {
    this.close();
    const rows = new Map();
    phases.forEach(({ asset, history }, index) => {
      for (const { title, unit, decibel_unit, lines } of history.charts.filter((chart) => chart.main)) {
        const spec = chartSpec({ title: `${title}, ${asset.phase || asset.asset}`, unit, decibel_unit, lines });
        const key = `${title} ${decibel_unit ?? unit}`;
        rows.set(key, [...(rows.get(key) ?? []), { index, lines, chart: new TimeChart(spec) }]);
      }
    });
    this.#rows = [...rows.values()];
    this.#grid.replaceChildren(...this.#rows.map((row) => el("div.phases", row.map(({ chart }) => chart.node))));
  }
}
