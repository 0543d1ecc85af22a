// Calls the server with the token.

export class Refused extends Error {
  constructor(status, { code, detail }) {
    super(detail);
    Object.assign(this, { status, code });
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
export const hasToken = () => /^[!-~]+$/.test(sessionStorage.getItem("token") ?? "");

export async function request(route, options = {}) {
  const headers = { Authorization: `Bearer ${sessionStorage.getItem("token")}`, ...options.headers };
  const response = await fetch(`api/${route}`, { ...options, headers }).catch(() => {
    throw new Refused(0, { code: "offline" });
  });
  if (response.ok) return response;
  if (response.status === 401) dispatchEvent(new Event("signed-out"));
  throw new Refused(response.status, await response.json().catch(() => ({ detail: response.statusText })));
}

export const get = async (route, query = []) => (await request(`${route}?${new URLSearchParams(query)}`)).json();

export async function post(route, body = {}) {
  const headers = { "Content-Type": "application/json" };
  const response = await request(route, { method: "POST", headers, body: JSON.stringify(body), keepalive: true });
  return response.status === 204 ? null : response.json();
}

// Wraps a query so that only the newest call gets its result: an earlier one may be answered later.
export function newestOnly(query, show) {
  let newest = 0;
  return async (...given) => {
    const own = ++newest;
    const result = await query(...given);
    if (own === newest) show(result, ...given);
  };
}
