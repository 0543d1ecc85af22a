// The answer as the clerk puts it together: an address, a row of the roster, the flat and the names.
// Nothing here records. Only Enter and the button hand the answer over.

import { get } from "./api.js";
import { ChoiceList, isNumberOrNothing } from "./choices.js";
import { addressOf, byId, streetOf } from "./page.js";
import { hasRoster, listRows } from "./roster.js";
import { text } from "./texts.js";

const NAMES = ["person", "organisation", "department"];
const FIELDS = ["address", "whose", "flat", ...NAMES];
const HAS_NUMBER = / (산 )?\d+(-\d+)?($|[, ])/;

export const guessesOf = ({ record }) => (record.status === "accepted" ? [record] : record.alternatives);

// A choice has either an `answer`, or a `start` from which to type on.
function alternativeChoice(guess, place, flat) {
  const { number, lot, detail } = guess.address;
  const isWhole = number || lot || (guess.depth === "postcode" && detail);
  return {
    number: place + 1,
    label: addressOf({ ...guess, address: { ...guess.address, detail: detail === flat ? null : detail } }),
    note: isWhole ? `${text(guess.depth)} ${Math.floor(100 * guess.confidence)}%` : text("typeOn"),
    answer: isWhole && { alternative: place + 1 },
    start: guess.depth === "postcode" ? guess.postcode : streetOf(guess.address),
  };
}

// The postcode goes along, as it may tell two buildings of one name apart.
function suggestedChoice({ text: label, postcode }, typed) {
  const isWhole = postcode || HAS_NUMBER.test(label);
  return {
    label,
    note: postcode,
    answer: isWhole && { text: postcode ? `${label}\n${postcode}` : label },
    start: [typed.match(/^\s*(\d{5})\b/)?.[1], label].filter(Boolean).join(" "),
  };
}

export class AnswerForm {
  #address = new ChoiceList(byId("address"), byId("choices"), "choice", () => this.#addressClicked());
  #whose = new ChoiceList(byId("whose"), byId("rows"), "row", () => this.advise(""));
  #active = this.#address; // the one whose list is unfolded
  #piece = null;
  #asShown = {}; // the fields before the clerk touched them
  #typed = {}; // the texts that the two lists are for, or are being fetched for
  #submit;
  #keepDraft;

  constructor(submit, keepDraft) {
    [this.#submit, this.#keepDraft] = [submit, keepDraft];
    for (const field of FIELDS) {
      byId(field).oninput = () => this.#edited();
      byId(field).onkeydown = (event) => this.#pressed(event);
    }
    for (const list of [this.#address, this.#whose]) list.input.onfocus = () => this.#unfold(list);
  }

  // The fields that differ from how the piece came.
  get draft() {
    const values = FIELDS.map((field) => [field, byId(field).value]);
    return Object.fromEntries(values.filter(([field, value]) => value !== this.#asShown[field]));
  }

  show(piece, draft = {}) {
    const { addressee, recipient, roster, reason_code: reason } = piece.record;
    const names = NAMES.map((name) => [name, (addressee ?? { person: recipient })[name] ?? ""]);
    this.#piece = piece;
    this.#asShown = { address: "", whose: "", flat: piece.flat, ...Object.fromEntries(names) };
    document.activeElement?.blur(); // which ends a syllable that is being composed
    for (const field of FIELDS) byId(field).value = draft[field] ?? this.#asShown[field];
    const isForWhom = Boolean(roster) || reason === "unknown_addressee";
    byId("whose-part").hidden = !(isForWhom || hasRoster());
    byId("whose-part").className = isForWhom ? "first" : "";
    this.#unfold(isForWhom ? this.#whose : this.#address);
    for (const list of [this.#address, this.#whose]) list.show([]);
    this.advise("");
    this.refresh();
  }

  lock(isLocked) {
    for (const field of FIELDS) byId(field).readOnly = isLocked;
  }

  focus() {
    if (!FIELDS.includes(document.activeElement?.id)) this.#active.input.focus({ preventScroll: true });
  }

  switchBox() {
    if (!byId("whose-part").hidden) (this.#active === this.#whose ? this.#address : this.#whose).input.focus();
  }

  toAddress() {
    this.#address.input.focus();
  }

  advise(message) {
    byId("advice").textContent = message;
    if (message) byId("advice").scrollIntoView({ block: "nearest" });
  }

  refresh() {
    this.#listAddresses();
    this.#listRows();
  }

  // Hands over the chosen address, or else the typed one, and the chosen row. Either may be enough.
  confirm() {
    const [choice, typed] = [this.#address.chosen, this.#address.input.value.trim()];
    if (this.#address.input.readOnly) return;
    if (choice && !choice.answer) return this.#typeOn(choice);
    const [address, row] = [choice?.answer ?? (typed.length >= 2 && { text: typed }), this.#whose.chosen];
    if (!row && this.#needsRow(address)) {
      this.#whose.input.focus();
      return this.advise(text("chooseRow"));
    }
    if (!address && (typed || !row)) return this.advise(text("chooseOrType"));
    const { draft } = this;
    const addressee = Object.fromEntries(NAMES.map((name) => [name, byId(name).value]));
    return this.#submit({
      ...address,
      ...(row && { roster: row.row }),
      ...("flat" in draft && { detail: draft.flat }),
      ...(NAMES.some((name) => name in draft) && { addressee }),
      strict: true,
    });
  }

  // Where there is a roster, an address alone would leave the piece without a place. Mail for elsewhere needs none.
  #needsRow(address) {
    const { roster, reason_code: reason } = this.#piece.record;
    if (byId("whose-part").hidden) return false;
    if (this.#whose.input.value.trim()) return true;
    return address ? !roster && reason !== "outside_area" : this.#active === this.#whose;
  }

  #unfold(list) {
    this.#active = list;
    byId("answer").dataset.box = list.input.id;
    byId("typing-help").textContent = text(list === this.#whose ? "rosterHelp" : "typingHelp");
  }

  // An empty box lists the alternatives, and one digit chooses among them. Other text lists suggestions.
  #listAddresses() {
    const [typed, guesses] = [(this.#typed.address = this.#address.input.value), guessesOf(this.#piece)];
    if (isNumberOrNothing(typed)) {
      return this.#address.show(guesses.map((guess, place) => alternativeChoice(guess, place, this.#piece.flat)));
    }
    const query = [["q", typed], ...guesses.flatMap(({ postcode }) => (postcode ? [["near", postcode]] : []))];
    return this.#address.showWhenFetched(async () => (await get("suggestions", query)).map((one) => suggestedChoice(one, typed)));
  }

  #listRows() {
    this.#typed.whose = this.#whose.input.value;
    this.#unfold(this.#active);
    if (!byId("whose-part").hidden) listRows(this.#whose, this.#piece.record);
  }

  #edited() {
    // The end of a composed syllable counts as input too, and must not drop what was chosen during it.
    if (this.#address.input.value !== this.#typed.address) this.#listAddresses();
    if (this.#whose.input.value !== this.#typed.whose) this.#listRows();
    this.advise("");
    this.#keepDraft(this.draft);
  }

  #fill(input, value) {
    input.blur(); // or an input method would add its unfinished syllable
    input.value = value;
    input.focus();
    this.#edited();
  }

  #typeOn(choice) {
    this.#fill(this.#address.input, `${choice.answer?.text?.split("\n")[0] ?? choice.start} `);
  }

  #pressed(event) {
    // While an input method composes a syllable, the keys are its own. Safari only tells by the code 229.
    if (event.isComposing || event.keyCode === 229 || event.target.readOnly) return;
    if (event.altKey || event.shiftKey || event.ctrlKey || event.metaKey) return;
    if (event.key === "Enter") event.repeat || this.confirm();
    else if (event.key === "ArrowDown") this.#active.move(1);
    else if (event.key === "ArrowUp") this.#active.move(-1);
    else if (event.key === "Escape" && event.target === this.#active.input) this.#fill(event.target, "");
    else if (event.key === "Tab" && event.target === this.#address.input && this.#canComplete()) this.#complete();
    else return;
    event.preventDefault();
  }

  // Tab completes a road. Past a whole address it goes on to the next field.
  #canComplete() {
    const [{ fetching, chosen, choices }, typed] = [this.#address, this.#typed.address];
    if (fetching) return !HAS_NUMBER.test(typed);
    const choice = chosen ?? (typed.trim() && choices[0]);
    return choice && !choice.answer && `${choice.start} ` !== typed;
  }

  async #complete() {
    const list = this.#address;
    if (list.fetching) await list.fetching;
    if (this.#canComplete() && !list.input.readOnly) this.#typeOn(list.chosen ?? list.choices[0]);
  }

  #addressClicked() {
    if (!this.#address.chosen.answer) this.confirm();
  }
}
