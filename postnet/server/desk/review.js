// The view of one piece at a time.

import { post, request } from "./api.js";
import { addresseeOf, addressOf, ask, byId, element, explain, fileOf, notify, outcomeOf, unitOf } from "./page.js";
import { text } from "./texts.js";
import { AddressBox } from "./typing.js";
import { Viewer } from "./viewer.js";

const POLL_MS = 2000;
const RENEW_MS = 30_000;
const PAN = 80; // px
const GONE = ["held", "changed", "no_such_piece"];
const CONSENTS = { unlisted_number: "confirmed", unknown_road: "force" };

// New with each load of the page, so that a duplicated tab is another desk.
const desk = crypto.getRandomValues(new Uint32Array(3)).join("-");
const viewer = new Viewer(byId("picture"));
const box = new AddressBox((typed) => act(() => answer({ text: typed })));
const answered = []; // by this desk, for undoing
let turn = { piece: null, waiting: 0 };
let isBusy = false;

const isShown = () => !byId("review").hidden;
const standing = (piece) => piece.history.filter((entry) => !entry.undone).length;
const guessesOf = ({ record }) => (record.status === "accepted" ? [record] : record.alternatives);

// A key that is pressed while the next piece loads is dropped: nobody has seen that piece yet.
async function act(work) {
  if (isBusy) return;
  isBusy = true;
  byId("review").ariaBusy = "true";
  try {
    await work();
  } catch (error) {
    explain(error);
    if (GONE.includes(error.code)) await next().catch(explain);
  } finally {
    isBusy = false;
    byId("review").ariaBusy = "false";
    if (turn.piece && matchMedia("(pointer: fine)").matches) box.input.focus();
  }
}

const next = async (after = 0) => show(await post("queue/next", { desk, after }));
const claim = (id) => post(`pieces/${id}/claim`, { desk });

async function show(given) {
  if (given.piece) {
    const response = await request(`pieces/${given.piece.id}/picture`).catch((error) => {
      if (error.code !== "no_picture") throw error;
    });
    const focus = response?.headers.get("X-Focus");
    const image = response ? await createImageBitmap(await response.blob()) : null;
    viewer.show(image, focus ? focus.split(",").map(Number) : null);
    byId("no-picture").hidden = Boolean(image);
    box.reset(guessesOf(given.piece).flatMap((guess) => guess.postcode ?? []));
  }
  turn = given;
  draw();
}

export function draw() {
  const { piece, waiting } = turn;
  byId("waiting").textContent = waiting || "";
  byId("empty").hidden = Boolean(piece);
  byId("piece").hidden = !piece;
  byId("empty-reason").textContent = text(waiting ? "allHeld" : "allDone");
  if (!piece) return;
  const { record } = piece;
  byId("source").textContent = [`#${piece.id}`, fileOf(record), ...record.barcodes].join(" · ");
  byId("reason").textContent = text(record.reason_code ?? piece.state);
  byId("reading").textContent = record.lines.map((line) => line.text).join("\n") || text("nothing");
  byId("particulars").textContent = Object.entries({ addressee: addresseeOf(record), unit: unitOf(record) })
    .flatMap(([title, value]) => (value ? `${text(title)}: ${value}` : []))
    .join(" · ");
  const row = (guess, place) =>
    element(
      "button",
      { onclick: () => choose(place + 1) },
      element("kbd", {}, place + 1),
      addressOf(guess),
      element("span", { className: "quiet" }, `${text(guess.depth)} ${Math.floor(100 * guess.confidence)}%`),
    );
  const rows = guessesOf(piece).map(row);
  byId("alternatives").replaceChildren(...(rows.length ? rows : [text("nothing")]).map((one) => element("li", {}, one)));
}

async function answer(given) {
  const { piece } = turn;
  let after;
  try {
    after = await post(`pieces/${piece.id}/correction`, { desk, seen: standing(piece), ...given });
  } catch (error) {
    const consent = CONSENTS[error.code];
    if (!consent || given[consent]) throw error;
    const listed = guessesOf(piece).map(addressOf)[0];
    return (await ask(text(`ask_${error.code}`, listed))) ? answer({ ...given, [consent]: true }) : null;
  }
  answered.push(after);
  notify(text("recorded", piece.id, outcomeOf(after.record)));
  turn = { ...turn, piece: null }; // if the next cannot be fetched, this one must not be answered twice
  return next(piece.state === "review" ? piece.id : 0).finally(draw);
}

const choose = (alternative) => act(() => answer({ alternative }));

async function undo() {
  const last = answered.at(-1);
  if (!last) return notify(text("nothing_to_undo"), true);
  await post(`pieces/${last.id}/undo`, { desk, seen: standing(last) }).catch((error) => {
    if (error.code !== "offline") answered.pop();
    throw error;
  });
  answered.pop();
  notify(text("undone", last.id));
  return show(await claim(last.id));
}

const withPiece = (work) => () => turn.piece && act(work);
const ACTIONS = {
  returnToSender: withPiece(() => answer({ mark: "return_to_sender" })),
  undeliverable: withPiece(() => answer({ mark: "undeliverable" })),
  skip: withPiece(() => next(turn.piece.id)),
  undo: () => act(undo),
  zoomIn: () => viewer.zoom(1.4),
  zoomOut: () => viewer.zoom(1 / 1.4),
  whole: () => viewer.toggleWhole(),
  turn: () => viewer.turn(),
};
// By the key's place, which is the same whether the keyboard is set to Korean or not.
const WITH_ALT = { KeyR: "returnToSender", KeyU: "undeliverable", KeyS: "skip", KeyZ: "undo", KeyW: "whole", KeyO: "turn" };
const ALONE = { PageUp: "zoomIn", PageDown: "zoomOut" };
const PANS = { ArrowLeft: [-PAN, 0], ArrowRight: [PAN, 0], ArrowUp: [0, -PAN], ArrowDown: [0, PAN] };

function actionFor({ key, code, altKey, ctrlKey, metaKey, shiftKey, isComposing, repeat }) {
  const once = (action) => action && (repeat ? () => {} : action); // a key held down must not clear the queue
  if (ctrlKey || metaKey) return code === "KeyZ" && box.isEmpty && once(ACTIONS.undo);
  if (altKey) return once(ACTIONS[WITH_ALT[code]]);
  if (code in ALONE && key === code) return ACTIONS[ALONE[code]];
  if (!turn.piece || !box.isEmpty || isComposing) return null;
  if (key in PANS) return () => viewer.pan(...PANS[key]);
  const number = shiftKey ? 0 : Number(/^[1-9]$/.test(key) ? key : code.match(/^Digit(.)$/)?.[1]);
  return number >= 1 && number <= guessesOf(turn.piece).length && once(() => choose(number));
}

addEventListener("keydown", (event) => {
  if (!isShown() || byId("question").open) return;
  const action = actionFor(event);
  if (action) {
    event.preventDefault();
    action();
  } else if (turn.piece && /^(\S|Process)$/.test(event.key) && !event.ctrlKey && !event.metaKey) box.input.focus();
});
for (const button of document.querySelectorAll("[data-action]")) button.onclick = ACTIONS[button.dataset.action];

setInterval(() => isShown() && !turn.piece && act(next), POLL_MS);
setInterval(async () => {
  if (!isShown() || !turn.piece || isBusy) return;
  const { id } = turn.piece;
  try {
    const renewed = await claim(id);
    if (turn.piece?.id === id) byId("waiting").textContent = (turn.waiting = renewed.waiting) || "";
  } catch (error) {
    if (turn.piece?.id === id) act(() => Promise.reject(error));
  }
}, RENEW_MS);
addEventListener("pagehide", leave);

export function leave() {
  if (turn.piece) post("queue/release", { desk }).catch(() => {}); // the claim runs out by itself
  turn = { ...turn, piece: null };
  byId("piece").hidden = true;
}

export const enter = (id) => act(async () => (id ? show(await claim(id)) : next()));
