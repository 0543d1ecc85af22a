// The view of the open batch: counts, reasons, bins and search.

import { get, newestOnly, post } from "./api.js";
import { addresseeOf, ask, byId, element, explain, fileOf, fillTable, notify, outcomeOf, unitOf } from "./page.js";
import { language, text } from "./texts.js";

const REFRESH_MS = 10_000;
const PAGE = 25;
const STATES = ["accepted", "review", "corrected", "return_to_sender", "undeliverable"];

let found = [];

// 1, 2, 3 and 7 as "1-3, 7".
function ranges(numbers) {
  const starts = numbers.filter((number, place) => numbers[place - 1] !== number - 1);
  const ends = numbers.filter((number, place) => numbers[place + 1] !== number + 1);
  return starts.map((start, place) => (start === ends[place] ? start : `${start}-${ends[place]}`)).join(", ");
}

async function drawDay() {
  const { batch, read_rate: rate, reasons, routes, folder } = await get("day");
  byId("batch").textContent = text("batch", batch.id, new Date(batch.opened).toLocaleString(language()));
  byId("waiting").textContent = batch.states.review ?? "";
  const counts = [
    ["pieces", batch.pieces],
    ["readRate", rate === null ? "-" : `${(100 * rate).toFixed(1)}%`],
    ...STATES.map((state) => [state, batch.states[state] ?? 0]),
  ];
  const card = ([name, value]) => element("div", {}, element("dt", {}, text(name)), element("dd", {}, value.toLocaleString()));
  byId("counts").replaceChildren(...counts.map(card));
  fillTable(byId("reasons"), [text("reason"), text("pieces")], Object.entries(reasons).map(([code, count]) => [text(code), count]));

  const passes = routes.reduce((most, route) => Math.max(most, route.bins.length), 0);
  const byPass = (cell) => Array.from({ length: passes }, (_, pass) => cell(pass));
  fillTable(
    byId("routes"),
    [text("route"), text("pieces"), text("points"), ...byPass((pass) => text("passBins", pass + 1)), text("byHand")],
    routes.map((one) => [one.route, one.pieces, one.points, ...byPass((pass) => ranges(one.bins[pass] ?? [])), one.by_hand]),
  );

  const notes = [
    folder?.trouble,
    ...Object.entries(folder?.unreadable ?? {}).map(([name, cause]) => `${name}: ${cause}`),
    folder?.skipped && text("skippedFiles", folder.skipped),
  ].filter(Boolean);
  byId("folder").hidden = !notes.length;
  byId("folder-notes").replaceChildren(...notes.map((note) => element("li", {}, note)));
}

const search = newestOnly(
  (before) => get("pieces", { q: byId("search").value, limit: PAGE, ...(before && { before }) }),
  (pieces, before) => {
    found = before ? [...found, ...pieces] : pieces;
    byId("more").hidden = pieces.length < PAGE;
    const open = (id) => dispatchEvent(new CustomEvent("open-piece", { detail: id }));
    const row = ({ id, state, record }) => [
      element("button", { onclick: () => open(id) }, `#${id}`),
      fileOf(record),
      text(state),
      outcomeOf(record),
      addresseeOf(record) || record.recipient,
      unitOf(record),
      record.barcodes.join(" "),
      record.route && `${record.route} / ${record.sequence}`,
      record.bins.join(" "),
    ];
    const titles = ["piece", "file", "state", "address", "addressee", "unit", "barcodes", "place", "bins"];
    fillTable(byId("found"), titles.map((title) => text(title)), found.map(row));
  },
);

export const enter = () => Promise.all([drawDay(), search()]).catch(explain);

async function sort(keepBins) {
  if (!keepBins && !(await ask(text("askSortAfresh")))) return;
  const { pieces, moved } = await post("sort", { bins: Number(byId("bins").value), keep_bins: keepBins });
  notify(text("sorted", pieces, moved));
}

async function closeBatch() {
  const { batch } = await get("day");
  if (await ask(text("askClose", batch.states.review ?? 0))) notify(text("closed", (await post("batch/close")).id));
}

byId("search").oninput = () => search().catch(explain);
byId("more").onclick = () => search(found.at(-1).id).catch(explain);
byId("sort").onclick = () => sort(true).then(enter, explain);
byId("sort-afresh").onclick = () => sort(false).then(enter, explain);
byId("close-batch").onclick = () => closeBatch().then(enter, explain);
byId("print").onclick = () => print();
setInterval(() => byId("day").hidden || document.hidden || drawDay().catch(explain), REFRESH_MS);
