// What the figures mean: the source of the discharges, what is usual for the asset, and its peers.

import { el } from "./dom.js";
import { inUnit, magnitudeUnit, moment, number, sentence } from "./format.js";
import { conditions, measured } from "./levels.js";
import { SOURCES, peersLink, sourceText, stateMark } from "./marks.js";

const USUAL = {
  qm_pos: ["Qm+", "{q}"],
  qm_neg: ["Qm−", "{q}"],
  q_max: ["Largest pulse", "{q}"],
  nqn_pos: ["NQN+", ""],
  nqn_neg: ["NQN−", ""],
  activity: ["Activity per cycle", "{q}"],
  rate_hz: ["Total pulse rate", "/s"],
  negative_ratio: ["Negative to positive rate", ""],
  discharge_current: ["Discharge current", "{q}/s"],
  power_w: ["Discharge power", "W"],
};

/** What a reader must know before believing the figures. */
export function notes({ features, last_valid, reassessing, unknown }) {
  const shown = last_valid ? `The figures are those of ${moment(last_valid.time)} UTC.` : "There is no recent valid one.";
  const remarks = [
    reassessing && "Its history has changed, and its figures and alerts are yet to be worked out again.",
    features?.valid === false && `The latest reading is marked invalid. ${shown}`,
  ];
  return [
    unknown && el("p.card.note.unknown", stateMark("unknown", "Not judged."), ` ${sentence(unknown)}.`),
    remarks.filter(Boolean).map((words) => el("p.card.note.warning", words)),
  ];
}

export function findings(asset) {
  const cards = [diagnosisCard(asset), usualCard(asset), peersCard(asset.peers)].filter(Boolean);
  return cards.length > 0 && el("div.findings", cards);
}

function diagnosisCard(asset) {
  if (!asset.assessment?.diagnosis) return null;
  const { evidence, alternatives, also_present, advice } = asset.assessment.diagnosis;
  const others = alternatives.filter((source) => !also_present.includes(source)).map((source) => SOURCES[source]).join(", ");
  return el(
    "section.card.diagnosis",
    el("h2", `Diagnosis: ${sourceText(asset)}`),
    el("ul", evidence.map((words) => el("li", sentence(words)))),
    advice ? el("p", el("b", "Advice. "), sentence(advice)) : null,
    el("small", others && `Also possible: ${others}. `, "The evidence pools recent patterns; check it against them."),
  );
}

function usualCard(asset) {
  const features = measured(asset);
  const known = features ? conditions(features) : [];
  // While it is learning, an asset is expected to show just what it shows.
  const usual = (asset.state !== "unknown" && asset.assessment?.usual) || {};
  const rows = Object.entries(USUAL).filter(([key]) => usual[key]).map(([key, [title, unit]]) => el(
    "tr",
    el("th", title),
    [usual[key].measured, usual[key].expected].map((value) => el("td", inUnit(value, unit === "{q}" ? magnitudeUnit(asset.features) : unit.replace("{q}", asset.features.q_unit)))),
  ));
  return rows.length + known.length > 0 && el(
    "section.card.usual",
    el("h2", rows.length ? "Against what is usual" : "Conditions"),
    known.length > 0 && el("p", rows.length ? "At " : "", known.join(" · ")),
    rows.length > 0 && [
      el("table.estimators", el("thead", el("tr", ["", "Measured", "Expected"].map((title) => el("th", title)))), el("tbody", rows)),
      el("small", "Expected is what this asset has usually shown under like conditions."),
    ],
  );
}

function peersCard(peers) {
  if (!peers?.rank) return null;
  const { group, rank, count, qm, lowest, median, highest } = peers;
  const level = (value) => inUnit(value, magnitudeUnit(peers));
  const at = (value) => ({ style: { left: `${highest > lowest ? (100 * (value - lowest)) / (highest - lowest) : 50}%` } });
  const multiple = median > 0 ? `, at ${number(qm / median, 2)} times the median` : "";
  return el(
    "section.card",
    el("h2", "Among ", peersLink(group)),
    el("p", `Its ${peers.quantity === "q_max" ? "largest pulse" : "Qm"} of ${level(qm)} ranks `, el("b", `${rank} of ${count}`), ` from the highest${multiple}.`),
    el("div.standing", el("span.median", at(median)), el("span.own", at(qm))),
    el("div.ends", [level(lowest), `median ${level(median)}`, level(highest)].map((text) => el("small", text))),
  );
}
