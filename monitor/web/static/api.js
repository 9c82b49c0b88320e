// The server's API. Paths are relative, so the page also works under a proxy's prefix.

import { sentence } from "./format.js";

// Only for the status: reading years of trends may rightly take longer.
const TIMEOUT_MS = 15_000;

/** The server answered, and said no. Any other failure means that it could not be reached. */
export class Refusal extends Error {}

export function explain(error) {
  return error instanceof Refusal ? sentence(error.message).replace(/[^.?]$/, "$&.") : "The server does not answer.";
}

export function urlOf(path, query = {}) {
  const given = Object.entries(query).filter(([, value]) => value != null);
  return new URL(`${path}?${new URLSearchParams(given)}`, new URL("api/", location.origin + location.pathname));
}

async function request(url, options) {
  const response = await fetch(url, options);
  if (response.ok) return response;
  const answer = await response.json().catch(() => ({}));
  throw new Refusal(answer.detail ?? `the server answered ${response.status}`);
}

export async function get(path, query) {
  return (await request(urlOf(path, query))).json();
}

export async function getStatus() {
  return (await request(urlOf("status"), { signal: AbortSignal.timeout(TIMEOUT_MS) })).json();
}

export async function getPage(path, query) {
  const response = await request(urlOf(path, query));
  return { items: await response.json(), total: Number(response.headers.get("X-Total-Count")) };
}

export async function post(path, body) {
  const headers = { "Content-Type": "application/json" };
  return (await request(urlOf(path), { method: "POST", headers, body: JSON.stringify(body) })).json();
}
