// The review of one piece at a time. The desk is always in one of these states:
//
//   away     another view is shown, and no piece is held
//   loading  a piece is being fetched
//   empty    none is free; the queue is polled
//   viewing  a piece is shown and held. Only here can an answer be given.
//   sending  an act is repeated until the server takes or refuses it; a reload goes on with it
//   asking   a question about the answer is open
//   resting  nobody has touched the desk for a while, and its piece is let go

import { get, persistently, post, turns } from "./api.js";
import { AnswerForm, guessesOf } from "./form.js";
import { desk, memory, newKey, remember } from "./memory.js";
import { addresseeOf, addressOf, ask, binsOf, byId, causeOf, explain, notify, outcomeOf } from "./page.js";
import { SETTLE_MS, withdrawQuestion } from "./page.js";
import { describe, fetchPicture, showPicture } from "./piece.js";
import { hasRoster, knowRoster } from "./roster.js";
import { knows, text } from "./texts.js";

const POLL_MS = 2000;
const RENEW_MS = 10_000;
const IDLE_MS = matchMedia("(pointer: coarse)").matches ? 45_000 : 180_000;
const IDLE_AT_WORK_MS = 900_000; // with something typed, or a question open
const MAX_UNDO = 100;
const GONE = ["held", "changed", "no_such_piece"];
const CONSENTS = {
  unlisted_number: { confirmed: true },
  unknown_road: { force: true },
  number_out_of_range: { force: true, confirmed: true },
};

const form = new AnswerForm(answer, (draft) => piece && keepDraft(piece.id, draft));
const newVisit = turns(); // Each load, and each leaving, makes the replies for earlier ones void.
let isThisVisit = newVisit();
let state = "away";
let piece = null;
let waiting = 0;
let isSettled = false; // A second press, meant for the piece before, must not count for this one.
let settling;
let lastTouched = Date.now();

const standing = ({ history }) => history.filter((entry) => !entry.undone).length;
const claim = (id) => post(`pieces/${id}/claim`, { desk });
const hasDraft = () => Boolean(piece && memory.drafts[piece.id]);

function keepDraft(id, draft = {}) {
  remember({ drafts: { ...memory.drafts, [id]: Object.keys(draft).length ? draft : undefined } });
}

function become(next) {
  [state, isSettled] = [next, false];
  clearTimeout(settling);
  if (["viewing", "empty"].includes(state)) settling = setTimeout(() => ((isSettled = true), draw()), SETTLE_MS);
  if (["away", "empty", "resting"].includes(state)) piece = null;
  if (state !== "asking") withdrawQuestion();
  form.lock(state !== "viewing");
  draw();
  if (state === "viewing" && matchMedia("(pointer: fine)").matches) form.focus();
}

function draw() {
  Object.assign(byId("review"), { ariaBusy: String(!isSettled) }).dataset.state = state;
  count(waiting);
  byId("piece").hidden = !piece;
  byId("empty").hidden = Boolean(piece);
  byId("resume").hidden = state !== "resting";
  byId("empty-reason").textContent = text(state === "empty" ? (waiting ? "allHeld" : "allDone") : state);
  if (piece) describe(piece);
}

export function translate() {
  draw();
  form.advise("");
  if (piece) form.refresh();
}

// Fetching

// The piece that the desk wants, or else the next after the id `after`.
async function fetchTurn(after, isWanted) {
  const { wanted } = memory;
  if (!wanted) return post("queue/next", { desk, after });
  try {
    return await claim(wanted).catch(async (error) => {
      if (!GONE.includes(error.code)) throw error;
      const seen = await get(`pieces/${wanted}`); // another desk's, or of a closed day: it can only be looked at
      return { piece: { ...seen, answerable: false, isHeld: error.code === "held" }, waiting };
    });
  } catch (error) {
    if (error.code !== "no_such_piece" || !isWanted()) throw error;
    notify(`#${wanted}: ${causeOf(error)}`, "bad");
    remember({ wanted: null });
    return fetchTurn(after, isWanted);
  }
}

async function load(after = 0) {
  const isWanted = (isThisVisit = newVisit());
  if (state !== "empty") become("loading");
  let turn = { piece: null, waiting };
  let picture;
  try {
    await persistently(knowRoster, isWanted);
    turn = await persistently(() => fetchTurn(after, isWanted), isWanted);
    if (turn.piece) picture = await persistently(() => fetchPicture(turn.piece.id), isWanted);
  } catch (error) {
    notify(causeOf(error), "passing");
  }
  ({ piece, waiting } = turn);
  if (!piece) {
    setTimeout(() => isWanted() && load(), POLL_MS);
    return state === "empty" ? draw() : become("empty");
  }
  remember({ wanted: piece.id });
  form.show(piece, memory.drafts[piece.id]);
  become("viewing");
  showPicture(piece, picture, isWanted);
  return scrollTo(0, 0);
}

function moveOn(after) {
  remember({ wanted: null });
  return load(after);
}

// Acting

function answer(given) {
  if (state !== "viewing" || !isSettled || !piece.answerable) return;
  send({ id: piece.id, route: "correction", body: { desk, seen: standing(piece), key: newKey(), ...given } });
}

function undo() {
  const last = memory.answered.at(-1);
  if (!isSettled) return;
  if (last) send({ id: last.id, route: "undo", body: { desk, key: last.key }, bins: last.bins });
  else notify(text("nothing_to_undo"), "bad");
}

function skip() {
  if (state !== "viewing" || !isSettled) return;
  notify("");
  moveOn(piece.id);
}

function send(act) {
  remember({ unsent: act });
  if (state === "empty") isThisVisit = newVisit(); // which ends the polling
  notify("");
  become("sending");
  deliver(act);
}

// The act's key lets the server know a repetition, so a lost reply only costs another try.
async function deliver(act) {
  const outcome = await persistently(() => post(`pieces/${act.id}/${act.route}`, act.body)).then(
    (after) => () => (act.route === "undo" ? undone(act, after) : recorded(act, after)),
    (error) => () => refused(act, error),
  );
  const answered = act.route === "undo" ? memory.answered.filter(({ key }) => key !== act.body.key) : memory.answered;
  remember({ unsent: null, answered });
  outcome();
}

const goOn = (after) => state === "sending" && load(after);

function announce(message, binsBefore, { bins, address }) {
  if (!binsBefore.length || String(binsBefore) === String(bins)) return notify(message);
  const needsSort = address && bins.includes(0) ? ` ${text("sortForItsPlace")}` : "";
  return notify(`${message} — ${text("moveBins", binsOf(binsBefore), binsOf(bins))}${needsSort}`, "move");
}

function recorded({ id, body: { key, mark } }, { state: now, record, history }) {
  const whose = record.roster ? [] : [addresseeOf(record), hasRoster() && text("noRow")];
  const outcome = mark ? text(mark) : [outcomeOf(record), ...whose].filter(Boolean).join(" · ");
  announce(text("recorded", id, outcome), history.find((entry) => entry.key === key).bins_before, record);
  remember({ answered: [...memory.answered, { id, key, bins: record.bins }].slice(-MAX_UNDO) });
  if (now !== "review") keepDraft(id); // One that is kept as no duplicate may still need its address.
  if (now !== "review" && memory.wanted === id) remember({ wanted: null });
  goOn(piece?.state === "review" ? id : 0);
}

function undone({ id, bins }, { record }) {
  announce(text("undone", id), bins, record);
  remember({ wanted: id });
  goOn();
}

function adviceFor(error) {
  if (error.districts) return text("addDistrict", error.districts.join(", "));
  return knows(`advice_${error.code}`) ? text(`advice_${error.code}`) : causeOf(error);
}

async function refused(act, error) {
  const isInView = state === "sending" && act.route === "correction" && piece?.id === act.id;
  if (!isInView || GONE.includes(error.code)) {
    notify(text(act.route === "undo" ? "notUndone" : "notRecorded", act.id, adviceFor(error)), "bad");
    if (GONE.includes(error.code) && memory.wanted === act.id) remember({ wanted: null });
    return goOn();
  }
  const consent = CONSENTS[error.code];
  if (consent && Object.keys(consent).some((key) => !act.body[key])) {
    const listed = guessesOf(piece).find((guess) => guess.depth === "building");
    const asked = act.body.text?.replace("\n", " ") ?? addressOf(guessesOf(piece)[act.body.alternative - 1]);
    become("asking");
    const agrees = await ask(text(`ask_${error.code}`, asked) + (listed ? `\n${text("listed", addressOf(listed))}` : ""));
    if (state !== "asking") return null;
    if (agrees) return send({ ...act, body: { ...act.body, ...consent } });
  }
  become("viewing");
  if (error.code === "address_needed") form.toAddress();
  return form.advise(text("notRecorded", act.id, adviceFor(error)));
}

export const ACTIONS = {
  record: () => state === "viewing" && form.confirm(),
  returnToSender: () => answer({ mark: "return_to_sender" }),
  undeliverable: () => answer({ mark: "undeliverable" }),
  remove: () => answer({ mark: "removed" }),
  keep: () => piece?.record.duplicate_of && answer({ mark: "kept" }),
  switchBox: () => state === "viewing" && form.switchBox(),
  skip,
  undo,
  resume: () => state === "resting" && load(),
};

export const focusBox = () => state === "viewing" && form.focus();

// Holding

const isHolding = () => ["viewing", "asking"].includes(state) && piece.answerable;

async function renew() {
  const [held, isWanted] = [piece, isThisVisit];
  const fault = await claim(held.id).then(
    (turn) => {
      count(turn.waiting);
      return standing(turn.piece) === standing(held) ? null : { code: "changed" };
    },
    (error) => error,
  );
  if (GONE.includes(fault?.code) && isWanted() && isHolding()) {
    notify(`#${held.id}: ${causeOf(fault)}`, "bad");
    moveOn();
  }
}

function letGo(next) {
  isThisVisit = newVisit();
  if (state !== "away") post("queue/release", { desk }, { keepalive: true }).catch(() => {}); // or it runs out
  become(next);
}

setInterval(() => {
  const isIdle = Date.now() - lastTouched > (hasDraft() || state === "asking" ? IDLE_AT_WORK_MS : IDLE_MS);
  if (isIdle && (isHolding() || state === "empty")) letGo("resting");
  else if (isHolding()) renew();
}, RENEW_MS);
for (const kind of ["keydown", "pointerdown", "wheel", "input"]) addEventListener(kind, () => (lastTouched = Date.now()), true);

export const leave = () => letGo("away");

// With an id, shows that piece. Without, goes back to where the clerk was.
export function enter(id) {
  lastTouched = Date.now();
  if (id) remember({ wanted: id });
  if (memory.unsent) become("sending");
  else if (id || ["away", "resting"].includes(state)) load();
}

export function count(now) {
  byId("waiting").textContent = (waiting = now) || "";
}

if (memory.unsent) deliver(memory.unsent);
