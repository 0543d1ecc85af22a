// Shows one piece: its picture, and what is known of it.

import { persistently, request } from "./api.js";
import { takenBy } from "./entries.js";
import { addressOf, binsOf, byId, dayOf, fileOf, outcomeOf, reasonOf, routeOf } from "./page.js";
import { knows, text } from "./texts.js";
import { Viewer } from "./viewer.js";

const PICTURE_MS = 30_000;

export const viewer = new Viewer(byId("picture"));
const firstViewer = new Viewer(byId("first-picture"));

const boxOf = (header) => (header ? header.split(",").map(Number) : null);

// Null if the store has none, which only one from an earlier version may.
export async function fetchPicture(id, route = "picture") {
  try {
    const { body, headers } = await request(`pieces/${id}/${route}`, { patience: PICTURE_MS });
    const [focus, closeUp] = ["X-Focus", "X-Close-Up"].map((name) => boxOf(headers.get(name)));
    return { image: await createImageBitmap(body), focus, closeUp };
  } catch (error) {
    if (error.isPassing) throw error;
    return null;
  }
}

// The close-up, and the picture of a duplicate's first, follow while the piece is still shown.
export function showPicture({ id, record }, picture, isShown) {
  const later = (...what) => persistently(() => fetchPicture(...what), isShown);
  viewer.show(picture);
  firstViewer.show(null);
  byId("no-picture").hidden = Boolean(picture);
  if (picture?.closeUp) later(id, "close-up").then((close) => close && viewer.sharpen(close.image, picture.closeUp));
  if (record.duplicate_of) later(record.duplicate_of).then((first) => firstViewer.show(first));
}

export function describe({ id, state, record, day, answerable, isHeld, entry }) {
  const isDoubted = Boolean(record.duplicate_of) && state !== "removed";
  const logged = [entry?.tracking, entry?.registered && text("registered"), entry?.handover && takenBy(entry.handover)].filter(Boolean);
  const [guess] = record.alternatives;
  byId("source").textContent = [...new Set([`#${id}`, dayOf(day), fileOf(record), ...record.barcodes, ...logged])].join(" · ");
  byId("reason").textContent = record.address ? `${text(state)}: ${outcomeOf(record)}` : reasonOf(record.reason_code);
  if (guess && knows(`hint_${record.reason_code}`)) byId("hint").textContent = text(`hint_${record.reason_code}`, addressOf(guess));
  else byId("hint").textContent = record.roster ? addressOf(record) : "";
  byId("placement").textContent = record.route ? text("placed", routeOf(record.route), record.sequence, binsOf(record.bins)) : "";
  byId("reading").textContent = record.lines.map((line) => line.text).join("\n") || text("nothing");
  byId("duplicate").hidden = !(isDoubted && answerable);
  byId("duplicate-text").textContent = text("maybeDuplicate", record.duplicate_of);
  Object.assign(byId("locked"), { hidden: answerable, textContent: text(isHeld ? "held" : "closedDay") });
  byId("answer").hidden = byId("marks").hidden = !answerable;
}
