// A peer group: its assets by their level, the highest first.

import { get } from "./api.js";
import { el, show } from "./dom.js";
import { counted, inUnit, magnitudeUnit } from "./format.js";
import { assetLink, emptyState, simulatedTag, stateMark } from "./marks.js";

export function peersView(name) {
  const node = el("div.view.stack");

  async function refresh() {
    const assets = await get("assets", { peer_group: name, limit: 10_000 });
    if (!assets.length) return show(node, emptyState("No such peer group", `No asset has ${name} as its peer group.`));
    const ranked = assets.filter(({ peers }) => peers.rank).sort((first, second) => first.peers.rank - second.peers.rank);
    const kind = ({ peers }) => `${peers.quantity} ${peers.unit}`;
    const others = assets.filter(({ peers }) => !peers.rank);
    show(
      node,
      el("div.headline", el("h1", name), assets.some((asset) => asset.simulated) && simulatedTag()),
      el("p.muted", `${counted(assets.length, "asset")}, by their latest level. Of Qm+ and Qm−, the larger counts. A high rank is no alert.`),
      [...new Set(ranked.map(kind))].map((alike) => table(ranked.filter((asset) => kind(asset) === alike))),
      others.length > 0 && el(
        "section.card",
        el("h2", "Not compared"),
        others.map(({ asset, peers }) => el("p", assetLink(asset), el("span.muted", `: ${peers.reason}`))),
      ),
    );
  }

  return { title: name, node, refresh };
}

function table(assets) {
  const { highest, median, quantity } = assets[0].peers;
  const unit = magnitudeUnit(assets[0].peers);
  const row = ({ asset, state, peers }) => el(
    "tr",
    el("td", peers.rank),
    el("td", assetLink(asset)),
    el("td.status", stateMark(state)),
    el("td.qm", inUnit(peers.qm, unit)),
    el("td.bar", el("div", { style: { width: `${(100 * peers.qm) / (highest || 1)}%` } })),
  );
  const head = [el("th", "Rank"), el("th", "Asset"), el("th.status", "State"), el("th.qm", quantity === "q_max" ? "Largest pulse" : "Qm")];
  return el(
    "table.card.peers",
    el("thead", el("tr", head, el("th", el("small", `median ${inUnit(median, unit)}`)))),
    el("tbody", assets.map(row)),
  );
}
