// The view of the day: counts, reasons, the sort with its sheets, and the search of all days.

import { get, persistently, post, turns } from "./api.js";
import { takenBy } from "./entries.js";
import { addresseeOf, ask, byId, dayOf, element, explain, fileOf, fillTable, inEnglish } from "./page.js";
import { notify, openPiece, outcomeOf, reasonOf, routeOf, unitOf } from "./page.js";
import { count } from "./review.js";
import { drawSheets } from "./sheets.js";
import { language, text } from "./texts.js";

const REFRESH_MS = 10_000;
const SORT_MS = 120_000;
const PAGE = 25;
const MAX_FILES = 50; // of each kind, that are listed
const STATES = ["accepted", "review", "corrected", "return_to_sender", "undeliverable"];
const FATES = ["in_bins", "by_hand", "unsorted", "no_route", "review", "return_to_sender", "undeliverable", "handed_over"];

const [newDay, newSearch] = [turns(), turns()];
const whileShown = (isNewest) => () => isNewest() && !byId("day").hidden;
let shown = null; // the day as it is on the screen
let sheetsFor = null; // what the sheets on the screen were made from
let found = [];
let isActing = false;

// 1, 2, 3 and 7 as "1-3, 7".
function ranges(numbers) {
  const starts = numbers.filter((number, place) => numbers[place - 1] !== number - 1);
  const ends = numbers.filter((number, place) => numbers[place + 1] !== number + 1);
  return starts.map((start, place) => (start === ends[place] ? start : `${start}-${ends[place]}`)).join(", ");
}

const tallyOf = (tally) => FATES.flatMap((fate) => (tally[fate] ? `${text(fate)} ${tally[fate]}` : [])).join(" · ");

function drawCounts({ batch, read_rate: rate, reasons, waiting, waiting_from_earlier: earlier, duplicates }) {
  byId("batch").textContent = text("batch", batch.id, new Date(batch.opened).toLocaleString(language()));
  count(waiting);
  const counts = [
    ["pieces", batch.pieces],
    ["readRate", rate === null ? "-" : `${(100 * rate).toFixed(1)}%`],
    ...STATES.map((state) => [state, batch.states[state] ?? 0]),
    ...Object.entries({ fromEarlier: earlier, duplicates }).filter(([, value]) => value),
  ];
  const card = ([name, value]) => element("div", {}, element("dt", {}, text(name)), element("dd", {}, value.toLocaleString()));
  byId("counts").replaceChildren(...counts.map(card));
  fillTable(byId("reasons"), [text("reason"), text("pieces")], Object.entries(reasons).map(([code, sum]) => [reasonOf(code), sum]));
}

function drawRoutes({ batch, routes, tally }) {
  const passes = routes.reduce((most, route) => Math.max(most, route.bins.length), 0);
  const byPass = (cell) => Array.from({ length: passes }, (_, pass) => cell(pass));
  fillTable(
    byId("routes"),
    [text("route"), text("pieces"), text("points"), ...byPass((pass) => text("passBins", pass + 1)), text("by_hand")],
    routes.map((one) => [routeOf(one.route), one.pieces, one.points, ...byPass((pass) => ranges(one.bins[pass] ?? [])), one.by_hand]),
  );
  byId("tally").textContent = batch.sorted ? text("tally", batch.pieces, tallyOf(tally)) : text("notSorted");
  byId("sort-again").textContent = batch.sorted && tally.unsorted ? text("sortAgain", tally.unsorted) : "";
  if (batch.bins && batch.bins !== shown?.batch.bins) byId("bins").value = batch.bins;
}

function drawFolder({ trouble, unreadable = {}, skipped_files: skipped = [] }) {
  const some = (notes) => [...notes.slice(0, MAX_FILES), notes.length > MAX_FILES && text("andMore", notes.length - MAX_FILES)];
  const notes = [
    trouble && text("folderTrouble") + inEnglish(trouble),
    ...some(Object.entries(unreadable).map(([path, cause]) => text("unreadableFile", path) + inEnglish(cause))),
    ...some(skipped.map((path) => text("skippedFile", path))),
  ].filter(Boolean);
  byId("folder").hidden = !notes.length;
  byId("folder-notes").replaceChildren(...notes.map((note) => element("li", {}, note)));
}

// The sheets are long, and so a mere refresh fetches them only if the counts have changed.
async function drawDay(isRefresh = false) {
  const isWanted = whileShown(newDay());
  const day = await persistently(() => get("day"), isWanted);
  drawCounts(day);
  drawRoutes(day);
  drawFolder(day.folder ?? {});
  shown = day;
  const summary = JSON.stringify([day.batch.id, day.routes, day.batch.states.corrected, day.tally.handed_over, day.batch.uncollected_registered]);
  if (isRefresh && summary === sheetsFor) return;
  drawSheets(day.routes.length ? await persistently(() => get("sheets", [], SORT_MS), isWanted) : [], day);
  sheetsFor = summary;
}

async function search(before) {
  const query = { q: byId("search").value, limit: PAGE, batches: "all", ...(before && { before }) };
  const pieces = await persistently(() => get("pieces", query), whileShown(newSearch()));
  found = before ? [...found, ...pieces] : pieces;
  byId("more").hidden = pieces.length < PAGE;
  const row = ({ id, state, record, day, entry }) => [
    element("button", { onclick: () => openPiece(id) }, `#${id}`),
    dayOf(day),
    (entry?.handover ? takenBy(entry.handover) : text(state)) + (record.duplicate_of ? ` (${text("duplicateOf", record.duplicate_of)})` : ""),
    outcomeOf(record),
    addresseeOf(record),
    unitOf(record),
    record.barcodes.join(" ") || entry?.tracking,
    record.route && `${routeOf(record.route)} / ${record.sequence}`,
    record.bins.join(" · "),
    fileOf(record),
  ];
  const titles = ["piece", "date", "state", "address", "addressee", "unit", "barcodes", "place", "bins", "file"];
  fillTable(byId("found"), titles.map((title) => text(title)), found.map(row));
}

export const enter = () => Promise.all([drawDay(), search()]).catch(explain);

async function sort(keepBins) {
  const bins = Number(byId("bins").value);
  if (!Number.isInteger(bins) || bins < 3 || bins > 10_000) return notify(text("badBinCount"), "bad");
  if (!keepBins && !(await ask(text("askSortAfresh")))) return null;
  notify(text("sorting"));
  try {
    const { pieces, moved, tally } = await post("sort", { bins, keep_bins: keepBins }, { patience: SORT_MS });
    const routed = (tally.in_bins ?? 0) + (tally.by_hand ?? 0);
    return notify(text("sorted", routed, pieces, tallyOf(tally), moved), moved ? "move" : "");
  } catch (error) {
    if (error.code !== "bad_request") throw error;
    return notify(text("planRefused") + inEnglish(error.message), "bad");
  }
}

// The batch on the screen is named, so that neither an old dialog nor a repetition closes the next.
async function closeBatch() {
  const { batch, tally } = shown;
  if (!(await ask(text("askClose", batch.id, batch.pieces, tally.review ?? 0, tally.unsorted ?? 0)))) return;
  await persistently(() => post("batch/close", { batch: batch.id })).then(
    () => notify(text("closed", batch.id)),
    (error) => (error.code === "other_batch" ? notify(text("closedAlready", batch.id)) : explain(error)),
  );
}

// One at a time, and the day is drawn again whatever came of it.
const acting = (work) => async () => {
  if (isActing || !shown) return;
  isActing = true;
  await work().catch(explain);
  isActing = false;
  enter();
};

byId("search").oninput = () => search().catch(explain);
byId("more").onclick = () => search(found.at(-1).id).catch(explain);
byId("sort").onclick = acting(() => sort(true));
byId("sort-afresh").onclick = acting(() => sort(false));
byId("close-batch").onclick = acting(closeBatch);
byId("print").onclick = () => drawDay().then(() => print(), explain);
setInterval(() => byId("day").hidden || document.hidden || drawDay(true).catch(explain), REFRESH_MS);
