// The address holds all that is chosen on the page, so that a reload, Back and a link keep it.

const TYPING_MS = 200;

let typed;

export const path = () => location.hash.slice(2).split("?")[0];
const query = () => new URLSearchParams(location.hash.split("?").slice(1).join("?"));
export const chosen = (key) => query().get(key);

/** What the address gives, unless it has been mistyped. */
export const chosenOf = (key, allowed) => (allowed.includes(chosen(key)) ? chosen(key) : null);
export function chosenTime(key) {
  const time = chosen(key)?.replace(/^[\d-]{10}$/, "$&T00:00:00Z");
  return /^(19[7-9]|2[01]\d)\d-\d\d-\d\dT[\d:.]+Z$/.test(time) && Date.parse(time) >= 0 ? time : null;
}

export const addressOf = (view, name) => `#/${view}?${new URLSearchParams({ name })}`;

/** Null takes a choice away. Changes that `merge` with the one before are one step of Back. */
export function choose(change, { merge = false } = {}) {
  flush();
  const next = query();
  for (const [key, value] of Object.entries(change)) {
    if (value == null) next.delete(key);
    else next.set(key, value);
  }
  const [address, keys] = [`#/${path()}?${next}`.replace(/\?$/, ""), merge && Object.keys(change).join()];
  if (address === location.hash) return;
  history[keys && history.state === keys ? "replaceState" : "pushState"](keys, "", address);
  dispatchEvent(new Event("choose"));
}

/** For typing and dragging, whose many quick changes are gathered. */
export function chooseSoon(change) {
  if (!typed) setTimeout(flush, TYPING_MS);
  typed = { ...typed, ...change };
}

export const isTyping = () => Boolean(typed);

function flush() {
  const change = typed;
  typed = null;
  if (change) choose(change, { merge: true });
}

addEventListener("hashchange", () => (typed = null));
