// The view of what waits for each place and person, from all days. Pieces are found by name or with a scanner.

import { get, persistently, post, turns } from "./api.js";
import * as basket from "./basket.js";
import { addresseeOfAll, daysSince, takenBy, timeOf, whereOf, whoOf } from "./entries.js";
import { byId, element, explain, notify, openPiece } from "./page.js";
import { text } from "./texts.js";

const REFRESH_MS = 10_000;
// What a scanner has typed at the end of a box. Under a Korean keyboard, its letters come as Hangul.
const codeOf = (digits) => new RegExp(`[A-Za-zㄱ-ㅣ-]*(?:\\d[A-Za-zㄱ-ㅣ-]*){${digits},}[가-힣]?$`);
const CODE_TO_FIND = codeOf(8); // which no flat has
const CODE_AFTER_A_NAME = codeOf(5); // since a label's postcode is a barcode too, and must not pass for a name

const [find, newSearch] = [byId("find"), turns()];
const inOrder = new Intl.Collator("ko", { numeric: true }).compare;
let shown = []; // the pieces on the screen
let drawnFrom = null;
let scans = 0; // that the server has not answered yet
let ticks = []; // each box, with its pieces

function tick(entries) {
  const box = element("input", { type: "checkbox", onchange: () => basket.choose(entries, box.checked) });
  ticks.push([box, entries]);
  return box;
}

function drawTicks() {
  const chosen = new Set(basket.chosen().map(({ id }) => id));
  for (const [box, entries] of ticks) {
    const count = entries.filter(({ id }) => chosen.has(id)).length;
    Object.assign(box, { checked: count === entries.length, indeterminate: count > 0 && count < entries.length });
  }
}

async function setTracking(id, given) {
  const entry = await persistently(() => post(`pieces/${id}/tracking`, given));
  notify(text("recorded", id, [entry.tracking, text(entry.registered ? "registered" : "ordinary")].filter(Boolean).join(" · ")));
  basket.renew([entry]);
  await refresh();
}

function rowOf(entry) {
  const { id, arrived, tracking, registered, duplicate_of: first } = entry;
  const days = daysSince(arrived);
  const toggle = { className: "tag", ariaPressed: String(registered), title: text("setRegistered") };
  return element(
    "li",
    {},
    element(
      "label",
      {},
      tick([entry]),
      element("span", {}, whoOf(entry)),
      element("span", { className: "quiet" }, [timeOf(arrived), tracking].filter(Boolean).join(" · ")),
      days > 0 ? element("span", { className: "late" }, text("daysWaiting", days)) : null,
      first ? element("span", { className: "late" }, text("duplicateOf", first)) : null,
    ),
    element(
      "button",
      { ...toggle, onclick: () => setTracking(id, { registered: !registered }).catch(explain) },
      text(registered ? "registered" : "ordinary"),
    ),
    element("button", { onclick: () => openPiece(id) }, `#${id}`),
  );
}

function draw({ pieces, found, total }) {
  const rank = ({ place, address }) => (place ? 0 : address ? 1 : 2);
  const places = new Map();
  const order = (one, other) => rank(one) - rank(other) || inOrder(whereOf(one), whereOf(other)) || inOrder(whoOf(one), whoOf(other));
  for (const entry of [...pieces].reverse().sort(order)) places.set(whereOf(entry), [...(places.get(whereOf(entry)) ?? []), entry]);
  const section = ([where, entries]) =>
    element(
      "section",
      {},
      element("h2", {}, element("label", {}, tick(entries), where, element("span", { className: "quiet" }, text("count", entries.length)))),
      element("ul", {}, ...entries.map(rowOf)),
    );
  ticks = [];
  byId("places").replaceChildren(...[...places].map(section));
  byId("found-count").textContent = [
    text(find.value.trim() ? "foundUncollected" : "allUncollected", total, found),
    found > pieces.length ? text("onlyNewest", pieces.length) : "",
  ].join(" ");
  drawTicks();
}

// Gives whether all that was found is on the screen.
async function refresh() {
  const isNewest = newSearch();
  const list = await persistently(() => get("uncollected", { q: find.value }), () => isNewest() && !byId("handover").hidden);
  const from = JSON.stringify([list, find.value.trim() === "", text("handover"), new Date().getDate()]);
  if (from !== drawnFrom) draw(list); // or the rows would be swapped under a finger
  [shown, drawnFrom] = [list.pieces, from];
  basket.renew(shown);
  return list.found === shown.length;
}

function search(words) {
  find.blur(); // or an input method would add its unfinished syllable
  find.value = words;
  if (matchMedia("(pointer: fine)").matches) find.focus({ preventScroll: true });
  return refresh().catch(explain);
}

function offerNumber(number) {
  const [only, ...others] = basket.chosen();
  const onclick = () => setTracking(only.id, { number }).catch(explain);
  notify(text("unknownNumber", number), "bad");
  if (only && !others.length && !only.tracking) byId("notice").append(" ", element("button", { onclick }, text("giveNumber", only.id)));
}

async function scanned(number) {
  scans++;
  search("");
  const bearers = await persistently(() => get("tracked", { number })).finally(() => scans--);
  const waiting = bearers.filter(({ handover, state }) => !handover && ["accepted", "review", "corrected"].includes(state));
  const [first] = waiting.length ? waiting : bearers;
  basket.unsettle();
  if (!first) return offerNumber(number);
  if (!waiting.length) return notify(`#${first.id} ${whoOf(first)}: ${first.handover ? takenBy(first.handover) : text(first.state)}`, "bad");
  if (waiting.length > 1) return notify(text("severalBearers", waiting.length), "move"), search(number.replace(/^\D+|\D+$/g, ""));
  basket.choose([first]);
  return notify(text("scanned", first.id, whoOf(first), whereOf(first)));
}

// Enter chooses what a name finds, but never between two people.
async function findEntered() {
  const [code] = find.value.trim().match(CODE_TO_FIND) ?? [];
  if (code) return scanned(code);
  if (!find.value.trim()) return basket.chosen().length && basket.toReceiver();
  const isWhole = await refresh();
  if (!isWhole || (shown.length !== 1 && !addresseeOfAll(shown))) return notify(text(shown.length ? "tickThem" : "noneFound"), "move");
  notify("");
  basket.choose(shown);
  return basket.toReceiver();
}

function handOver() {
  const [receiver, [code] = []] = [byId("receiver"), byId("receiver").value.match(CODE_AFTER_A_NAME) ?? []];
  if (!code) return scans || basket.handOver();
  receiver.value = receiver.value.slice(0, -code.length);
  basket.draw();
  return scanned(code).catch(explain);
}

function clear() {
  basket.choose(basket.chosen(), false);
  notify("");
  search("");
}

export function enter() {
  basket.draw();
  search(find.value);
}

const submitting = (work) => (event) => (event.preventDefault(), work());
const WITH_ALT = { KeyH: handOver, KeyZ: basket.undo };

find.oninput = () => refresh().catch(explain);
byId("finder").onsubmit = submitting(() => findEntered().catch(explain));
byId("basket").onsubmit = submitting(handOver);
byId("clear-basket").onclick = clear;
byId("undo-handover").onclick = basket.undo;
addEventListener("basket-drawn", drawTicks);
addEventListener("log-changed", ({ detail: isDone }) => byId("handover").hidden || search(isDone ? "" : find.value));
setInterval(() => byId("handover").hidden || document.hidden || refresh().catch(explain), REFRESH_MS);

// A scanner types wherever the focus is, and its Enter must not press a button there.
addEventListener("keydown", (event) => {
  const { key, code, altKey, ctrlKey, metaKey, repeat, target } = event;
  if (byId("handover").hidden || ctrlKey || metaKey) return;
  if (repeat && (altKey || key === "Enter")) event.preventDefault();
  else if (altKey && code in WITH_ALT) event.preventDefault(), WITH_ALT[code]();
  else if (key === "Escape" && !event.isComposing) clear();
  else if (!altKey && /^(\S|Process)$/.test(key) && ![find, byId("receiver")].includes(target)) find.focus(), find.select();
  else if (key === "Enter" && target.type === "checkbox") event.preventDefault(), basket.toReceiver();
});
