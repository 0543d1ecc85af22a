// Runs in the page before the desk. It spoils the network, and logs what a person could see at each act.

const log = (kind, fields) => console.log(JSON.stringify({ kind, ...fields }));
const find = (selector) => document.querySelector(selector);

function random() {
  sessionStorage.draws = (Number(sessionStorage.draws ?? SEED) * 48271 + 11) % 2147483647;
  return (sessionStorage.draws % 1000) / 1000;
}

const pause = (ms) => new Promise((resume) => setTimeout(resume, ms));
const realFetch = fetch;
window.fetch = async (url, options) => {
  if (url.endsWith("correction")) log("sent", { id: Number(url.split("/")[2]), ...JSON.parse(options.body) });
  const fate = sessionStorage.isCalm ? 1 : random();
  if (fate < 0.3) await pause(500 * random());
  if (fate < 0.06) throw new TypeError("cut on its way there");
  if (fate > 0.8 && fate < 1) pause(1500 * random()).then(() => realFetch(url, options).catch(() => {}));
  const response = await realFetch(url, options);
  if (fate < (/correction|undo/.test(url) ? 0.3 : 0.12)) throw new TypeError("cut on its way back");
  return response;
};

let shown = { id: null, since: 0 };
const said = new Map();
new MutationObserver(() => {
  const id = find("#piece")?.checkVisibility() ? Number(find("#source").textContent.match(/\d+/)) : null;
  if (id !== shown.id) shown = { id, since: performance.now() };
  for (const part of ["#notice", "#advice", "#question[open] p"]) {
    const message = find(part)?.textContent;
    if (message && message !== said.get(part)) log("said", { id, message });
    said.set(part, message);
  }
}).observe(document, { subtree: true, childList: true, attributes: true });

function witness(act) {
  if (!act || !shown.id) return;
  const canvas = find("#picture");
  log("act", {
    act,
    id: shown.id,
    inViewFor: performance.now() - shown.since,
    isReady: find("#review").ariaBusy === "false",
    grey: canvas.getContext("2d").getImageData(canvas.width / 2, canvas.height / 2, 1, 1).data[0],
    address: find("#choices [aria-selected=true] span")?.textContent ?? find("#address").value.trim(),
    particulars: [...document.querySelectorAll("#particulars input")].map(({ value }) => value).join(" "),
  });
}

const WITH_ALT = { KeyR: "return_to_sender", KeyU: "undeliverable" };
const BUTTONS = { record: "corrected", returnToSender: "return_to_sender", undeliverable: "undeliverable" };
addEventListener("keydown", ({ key, code, altKey }) => witness(altKey ? WITH_ALT[code] : key === "Enter" && "corrected"), true);
addEventListener("click", ({ target }) => witness(BUTTONS[target.closest("[data-action]")?.dataset.action]), true);
