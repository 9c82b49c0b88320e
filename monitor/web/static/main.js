// Shows the view that the address names, and keeps it up to date.

import { chosen, path } from "./address.js";
import { alertsView } from "./alerts.js";
import { getStatus } from "./api.js";
import { assetView } from "./asset.js";
import { equipmentView } from "./equipment.js";
import { fleetView } from "./fleet.js";
import { showFailure, showFrame } from "./frame.js";
import { peersView } from "./peers.js";

const NAMED_VIEWS = new Map([["asset", assetView], ["equipment", equipmentView], ["peers", peersView]]);
const POLL_MS = 1000;
const CLOCK_MS = 10_000;
// Resting four times as long as a refresh took leaves a busy daemon most of its time.
const REST_FACTOR = 4;

const scrolled_px = new Map();
let view;
let shown;
let scrollTo_px;
let busy = false;
let timer;

/** A view is built anew only if the address names another, so that Back keeps its charts in place. */
function route(anew = false) {
  const [name, key] = [chosen("name"), `${path()} ${chosen("name")}`];
  // The field that has the focus would keep what was typed into it.
  document.activeElement?.blur();
  if (anew || key !== view?.key) {
    view?.close?.();
    const build = (name && NAMED_VIEWS.get(path())) || (path() === "alerts" ? alertsView : fleetView);
    view = { ...build(name), key };
    // Only a list is found again as it was left.
    scrollTo_px = (!name && scrolled_px.get(key)) || 0;
    document.title = `${view.title} · pdlife`;
    document.querySelector("main").replaceChildren(view.node);
    scrollTo(0, 0);
  }
  refreshNow();
}

function restoreScroll() {
  if (scrollTo_px) scrollTo(0, scrollTo_px);
  scrollTo_px = null;
}

function refreshNow() {
  shown = undefined;
  if (!busy) poll();
}

async function poll() {
  clearTimeout(timer);
  busy = true;
  const started = performance.now();
  const previous = shown;
  shown = previous ?? {};
  try {
    const status = await getStatus();
    const key = `${status.revision} ${status.mode}`;
    if (key !== previous?.key || started - previous.at > CLOCK_MS) {
      await view.refresh(status);
      shown &&= { key, at: started };
      if (shown) restoreScroll();
    }
    showFrame(status, view);
  } catch (error) {
    shown &&= {};
    showFailure(error);
  }
  busy = false;
  const rest_ms = Math.min(CLOCK_MS, REST_FACTOR * (performance.now() - started));
  if (!shown) poll();
  else if (!document.hidden) timer = setTimeout(poll, Math.max(POLL_MS, rest_ms));
}

history.scrollRestoration = "manual";
addEventListener("choose", refreshNow);
addEventListener("hashchange", () => route());
addEventListener("scroll", () => scrollTo_px == null && scrolled_px.set(view.key, scrollY));
document.addEventListener("visibilitychange", refreshNow);
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => route(true));
route();
