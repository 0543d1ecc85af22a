// The sheet that a carrier walks by: one for each route, the same on the screen and on paper.

import { byId, dayOf, element, fillTable, streetOf } from "./page.js";
import { text } from "./texts.js";

function rowsOf({ sequence, bins, by_hand: byHand, postcode, address, deliveries }) {
  const place = byHand ? element("strong", {}, text("before", sequence)) : sequence;
  const stop = [place, [postcode, streetOf(address)].filter(Boolean).join(" ")];
  return deliveries.map(({ detail, name, ids, duplicates }, row) => [
    ...(row ? ["", ""] : stop),
    detail,
    name,
    ids.length + (duplicates ? ` ${text("withDuplicates", duplicates)}` : ""),
    byHand ? element("strong", {}, text("fileByHand", ids.map((id) => `#${id}`).join(" "))) : row ? "" : bins.join(" · "),
  ]);
}

function sheetOf({ route, pieces, stops }, { batch, tally }, isOpen) {
  const table = element("table", {});
  const byHand = stops.flatMap((stop) => (stop.by_hand ? stop.deliveries.flatMap(({ ids }) => ids) : [])).length;
  const about = text("sheet", pieces, stops.length, byHand, batch.id, dayOf(batch.opened));
  fillTable(table, ["order", "street", "flat", "addressee", "pieces", "bins"].map((title) => text(title)), stops.flatMap(rowsOf));
  table.tHead.prepend(element("tr", { className: "on-paper" }, element("th", { colSpan: 6 }, `${text("route")} ${route}`)));
  return element(
    "details",
    { className: "sheet", open: isOpen, title: route },
    element("summary", {}, element("strong", {}, route), " ", element("span", { className: "quiet" }, about)),
    tally.unsorted ? element("p", { className: "on-paper" }, text("notOnSheets", tally.unsorted)) : null,
    table,
  );
}

export function drawSheets(sheets, day) {
  const open = [...byId("sheets").querySelectorAll("[open]")].map(({ title }) => title);
  const isOpen = ({ route }, place) => (open.length ? open.includes(route) : place === 0);
  byId("sheets").replaceChildren(...sheets.map((sheet, place) => sheetOf(sheet, day, isOpen(sheet, place))));
}

// Paper cannot be unfolded.
addEventListener("beforeprint", () => {
  const folded = byId("sheets").querySelectorAll(".sheet:not([open])");
  for (const sheet of folded) sheet.open = true;
  addEventListener("afterprint", () => folded.forEach((sheet) => (sheet.open = false)), { once: true });
});
