// The server's API. Paths are relative, so the page also works under a proxy's prefix.

// Only for the status: reading years of trends may rightly take longer.
const TIMEOUT_MS = 15_000;

/** The server answered, and said no. Any other failure means that it could not be reached. */
export class Refusal extends Error {}

async function request(path, options) {
  const url = new URL(`api/${path}`, location.origin + location.pathname);
  const response = await fetch(url, options);
  if (response.ok) return response;
  const answer = await response.json().catch(() => ({}));
  throw new Refusal(answer.detail ?? `the server answered ${response.status}`);
}

function ask(path, query = {}) {
  const given = Object.entries(query).filter(([, value]) => value != null && value !== "");
  return request(`${path}?${new URLSearchParams(given)}`);
}

export async function get(path, query) {
  return (await ask(path, query)).json();
}

export async function getStatus() {
  return (await request("status", { signal: AbortSignal.timeout(TIMEOUT_MS) })).json();
}

export async function getPage(path, query) {
  const response = await ask(path, query);
  return { items: await response.json(), total: Number(response.headers.get("X-Total-Count")) };
}

export function post(path, body) {
  const headers = { "Content-Type": "application/json" };
  return request(path, { method: "POST", headers, body: JSON.stringify(body) });
}
