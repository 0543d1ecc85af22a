// Calls the server with the token, and tells the page whether it answers.

const PATIENCE_MS = 8000;
const RETRY_MS = 1000;
// After these nobody knows whether the request was done, or it may be done on another try.
const PASSING = ["offline", "unauthorized", "stopped", "busy", "request_timeout"];

let isReachable = true;

export class Refused extends Error {
  constructor({ code, detail, districts, pieces }) {
    super(detail);
    Object.assign(this, { code, districts, pieces, isPassing: PASSING.includes(code) });
  }
}

// The link carries the token after "#", which a browser never sends. It is taken out of the history at once.
export function takeTokenFromLink() {
  const [, token] = location.hash.match(/^#token=(.+)/) ?? [];
  if (token) {
    keepToken(decodeURIComponent(token));
    history.replaceState(null, "", location.pathname);
  }
}

export const keepToken = (token) => sessionStorage.setItem("token", token);
export const forgetToken = () => sessionStorage.removeItem("token");
export const hasToken = () => /^[!-~]+$/.test(sessionStorage.getItem("token") ?? "");

function noteReach(now) {
  if (now === isReachable) return;
  isReachable = now;
  dispatchEvent(new Event(now ? "server-back" : "server-lost"));
}

const isFile = ({ headers }) => headers.get("Content-Type") === "image/jpeg" || headers.has("Content-Disposition");

// Gives the whole reply or none: a body that is cut or never ends, or a proxy's own page, is no answer.
export async function request(route, { patience = PATIENCE_MS, ...options } = {}) {
  if (!hasToken()) throw new Refused({ code: "unauthorized" });
  const headers = { Authorization: `Bearer ${sessionStorage.getItem("token")}`, ...options.headers };
  let response, body;
  try {
    response = await fetch(`api/${route}`, { ...options, headers, signal: AbortSignal.timeout(patience) });
    if (response.status === 413) body = { code: "too_large" };
    else if (response.ok && isFile(response)) body = await response.blob();
    else if (response.status !== 204) body = await response.json();
    if (!response.ok && !body.code) throw new TypeError();
  } catch {
    noteReach(false);
    throw new Refused({ code: "offline" });
  }
  noteReach(body?.code !== "stopped");
  if (response.ok) return { body, headers: response.headers };
  if (response.status === 401) dispatchEvent(new Event("signed-out"));
  throw new Refused(body);
}

export const get = async (route, query = [], patience) =>
  (await request(`${route}?${new URLSearchParams(query)}`, { patience })).body;

export async function post(route, body = {}, options = {}) {
  const headers = { "Content-Type": "application/json" };
  return (await request(route, { method: "POST", headers, body: JSON.stringify(body), ...options })).body;
}

// Tries until the server says yes or no, so the work must be safe to do twice.
// Once it is no longer wanted, it never settles.
export async function persistently(work, isWanted = () => true) {
  while (isWanted()) {
    try {
      const result = await work();
      if (isWanted()) return result;
    } catch (error) {
      if (isWanted() && !error.isPassing) throw error;
    }
    await new Promise((resume) => setTimeout(resume, RETRY_MS));
  }
  return new Promise(() => {});
}

// Each call makes a test of whether it is still the newest: an earlier query may be answered later.
export function turns() {
  let newest = 0;
  return () => {
    const own = ++newest;
    return () => own === newest;
  };
}

setInterval(() => isReachable || get("health").catch(() => {}), 2 * RETRY_MS);
