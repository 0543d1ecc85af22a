// The hand-over log for a range of days: on the screen, on paper and as a file.

import { get, persistently, post, request, turns } from "./api.js";
import { registeredTag, timeOf, whereOf, whoOf } from "./entries.js";
import { ask, byId, element, explain, fillTable, notify, openPiece } from "./page.js";
import { text } from "./texts.js";

const FILE_MS = 120_000;

const newLog = turns();
let shown = [];

// Without days the server takes its own today.
const days = () => ["from", "to"].flatMap((end) => (byId(`log-${end}`).value ? [[end, byId(`log-${end}`).value]] : []));
const isReversed = () => days().length === 2 && days()[0][1] > days()[1][1];

async function takeBack({ id, handover: { key, to } }) {
  if (!(await ask(text("askTakeBack", id, to)))) return;
  await persistently(() => post("handover/undo", { pieces: [id], key }));
  notify(text("handoverUndone", `#${id}`));
  await draw();
}

function rowOf(entry) {
  const { id, arrived, tracking, state, handover, undone } = entry;
  const left = ["return_to_sender", "undeliverable", "removed"].includes(state) ? state : "uncollected";
  return [
    element("button", { onclick: () => openPiece(id) }, `#${id}`),
    timeOf(arrived),
    whoOf(entry),
    whereOf(entry),
    element("span", {}, tracking, " ", registeredTag(entry)),
    handover ? timeOf(handover.made) : text(left),
    element("span", {}, handover?.to, ...undone.map(({ to }) => element("del", { title: text("wasUndone") }, to))),
    handover && element("button", { className: "on-screen", onclick: () => takeBack(entry).catch(explain) }, text("takeBack")),
  ];
}

async function draw(before) {
  const isNewest = newLog();
  const query = [...days(), ...(before ? [["before", before]] : [])];
  const log = isReversed() ? null : await persistently(() => get("log", query, FILE_MS), () => isNewest() && !byId("log").hidden);
  shown = [...(before ? shown : []), ...(log?.pieces ?? [])];
  if (log && !days().length) [byId("log-from").value, byId("log-to").value] = [log.first_day, log.last_day];
  byId("log-title").textContent = log ? text("logTitle", [...new Set([log.first_day, log.last_day])].join(" ~ "), log.found) : text("daysReversed");
  byId("log-more").hidden = shown.length >= (log?.found ?? 0);
  const titles = ["piece", "arrived", "addressee", "pigeonhole", "barcodes", "handedAt", "receiver"].map((title) => text(title));
  fillTable(byId("logged"), [...titles, ""], shown.map(rowOf));
}

async function download(form) {
  if (isReversed()) return notify(text("daysReversed"), "bad");
  const { body, headers } = await request(`log.${form}?${new URLSearchParams(days())}`, { patience: FILE_MS });
  const [href, [, name]] = [URL.createObjectURL(body), headers.get("Content-Disposition").match(/"(.+)"/)];
  element("a", { href, download: name }).click();
  return setTimeout(() => URL.revokeObjectURL(href), FILE_MS);
}

// A tab may stay open for days, so each visit starts at today.
export function enter() {
  byId("log-from").value = byId("log-to").value = "";
  translate();
}

export const translate = () => draw().catch(explain);

byId("log-from").onchange = byId("log-to").onchange = translate;
byId("log-more").onclick = () => draw(shown.at(-1).id).catch(explain);
for (const form of ["xlsx", "csv"]) byId(`log-${form}`).onclick = () => download(form).catch(explain);
