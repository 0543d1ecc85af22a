// The sheet that a carrier walks by: one for each route, the same on the screen and on paper.

import { byId, dayOf, element, fillTable, routeOf, streetOf } from "./page.js";
import { text } from "./texts.js";

const whereOf = ({ place, postcode, address }) => place ?? [postcode, streetOf(address)].filter(Boolean).join(" ");

// A building's further doors repeat it faintly, as they may start a new page.
function rowsOf({ sequence, bins, by_hand: byHand, deliveries }, index, stops) {
  const [where, before] = [whereOf(stops[index]), index && whereOf(stops[index - 1])];
  const order = byHand ? element("strong", {}, text("before", sequence)) : sequence;
  const stop = [order, element("span", { className: where === before ? "quiet" : "" }, where)];
  return deliveries.map(({ detail, name, ids, duplicates, registered }, row) => [
    ...(row ? ["", ""] : stop),
    detail,
    name,
    [ids.length, registered && text("withRegistered", registered), duplicates && text("withDuplicates", duplicates)].filter(Boolean).join(" "),
    byHand ? element("strong", {}, text("fileByHand", ids.map((id) => `#${id}`).join(" "))) : row ? "" : bins.join(" · "),
  ]);
}

function sheetOf({ route, pieces, stops }, { batch, tally }, isOpen) {
  const table = element("table", {});
  const byHand = stops.flatMap((stop) => (stop.by_hand ? stop.deliveries.flatMap(({ ids }) => ids) : [])).length;
  const about = text("sheet", pieces, stops.length, byHand, batch.id, dayOf(batch.opened));
  const either = (ofPlace, ofAddress) => [...new Set(stops.map(({ place }) => text(place ? ofPlace : ofAddress)))].join(" / ");
  const titles = [either("pigeonhole", "street"), either("department", "flat"), text("addressee"), text("pieces"), text("bins")];
  fillTable(table, [text("order"), ...titles], stops.flatMap(rowsOf));
  table.tHead.prepend(element("tr", { className: "on-paper" }, element("th", { colSpan: 6 }, `${text("route")} ${routeOf(route)}`)));
  return element(
    "details",
    { className: "sheet", open: isOpen, title: route },
    element("summary", {}, element("strong", {}, routeOf(route)), " ", element("span", { className: "quiet" }, about)),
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
