// The pieces that are chosen for one hand-over, and the act itself. Choosing and scanning never record.

import { get, persistently, post } from "./api.js";
import { addresseeOfAll, takenBy, whoOf } from "./entries.js";
import { memory, newKey, remember } from "./memory.js";
import { byId, causeOf, element, notify, SETTLE_MS } from "./page.js";
import { text } from "./texts.js";

const MAX_UNDO = 100;
const MAX_NAMED = 12; // of the chosen pieces

const receiver = byId("receiver");
let suggested = ""; // the receiver that the desk filled in
let changedAt = 0; // A second press, meant for what was there before, must not count.

export const chosen = () => memory.basket;
export const isChosen = (id) => chosen().some((entry) => entry.id === id);
export const unsettle = () => (changedAt = performance.now());
const isReady = () => !memory.handing && performance.now() - changedAt >= SETTLE_MS;

export function choose(entries, isWanted = true) {
  const ids = new Set(entries.map(({ id }) => id));
  remember({ basket: [...chosen().filter(({ id }) => !ids.has(id)), ...(isWanted ? entries : [])] });
  unsettle();
  draw();
}

// A piece may have been corrected, or set as registered, since it was chosen.
export function renew(entries) {
  const stale = entries.filter((now) => chosen().some((one) => one.id === now.id && JSON.stringify(one) !== JSON.stringify(now)));
  if (stale.length) choose(stale);
}

export function draw() {
  const entries = chosen();
  const isUntouched = !entries.length || ["", suggested].includes(receiver.value);
  suggested = addresseeOfAll(entries);
  if (isUntouched && receiver.value !== suggested) receiver.value = suggested;
  const chip = (entry) =>
    element("button", { type: "button", className: "chip", onclick: () => choose([entry], false) }, `#${entry.id} ${whoOf(entry)} ×`);
  const registered = entries.filter((entry) => entry.registered).length;
  byId("chosen").replaceChildren(
    element("strong", {}, memory.handing ? text("sending") : text("chosen", entries.length, registered)),
    ...entries.slice(0, MAX_NAMED).map(chip),
    entries.length > MAX_NAMED ? text("andMore", entries.length - MAX_NAMED) : "",
  );
  byId("basket").ariaBusy = String((receiver.readOnly = Boolean(memory.handing)));
  dispatchEvent(new Event("basket-drawn"));
}

export function toReceiver() {
  unsettle();
  receiver.focus();
  receiver.select();
}

export function handOver() {
  if (!isReady()) return;
  if (!chosen().length) return notify(text("chooseFirst"), "bad");
  if (!receiver.value.trim()) return receiver.focus(), notify(text("no_receiver"), "bad");
  return send({ route: "handover", body: { pieces: chosen().map(({ id }) => id), to: receiver.value.trim(), key: newKey() } });
}

export function undo() {
  if (!isReady()) return;
  if (memory.handed.length) send({ route: "handover/undo", body: { key: memory.handed.at(-1) } });
  else notify(text("nothing_to_undo"), "bad");
}

function send(act) {
  remember({ handing: act });
  notify("");
  draw();
  deliver(act);
}

// The act's key lets the server know a repetition, so a lost reply only costs another try.
async function deliver({ route, body }) {
  const isUndo = route !== "handover";
  const outcome = await persistently(() => post(route, body)).catch((error) => error);
  const others = memory.handed.filter((key) => key !== body.key);
  const isRefused = outcome instanceof Error;
  remember({ handing: null, handed: isUndo || isRefused ? others : [...others, body.key].slice(-MAX_UNDO) });
  if (isRefused) await refused(outcome, isUndo);
  else if (isUndo) notify(text("handoverUndone", outcome.map(({ id }) => `#${id}`).join(" ")));
  else {
    notify(text("handedOver", outcome.length, body.to));
    receiver.value = "";
    choose(outcome, false);
  }
  unsettle();
  draw();
  dispatchEvent(new CustomEvent("log-changed", { detail: !isRefused && !isUndo }));
}

// What another clerk was first with leaves the choice. The rest stays, for this one to confirm again.
async function refused(error, isUndo) {
  const gone = (error.pieces ?? []).map((id) => ({ id }));
  choose(gone, false);
  const taken = gone.length && (await get(`pieces/${gone[0].id}`).catch(() => null))?.entry?.handover;
  const cause = [gone.map(({ id }) => `#${id}`).join(" "), taken ? takenBy(taken) : causeOf(error)];
  notify(text(isUndo ? "handoverNotUndone" : "notHandedOver", cause.filter(Boolean).join(": ")), "bad");
}

if (memory.handing) deliver(memory.handing);
