// The answer as the clerk puts it together: an address, typed or chosen, with the flat and the names.
// Nothing here records. Only Enter and the button hand the answer over.

import { get, persistently, turns } from "./api.js";
import { addressOf, byId, element, streetOf } from "./page.js";
import { text } from "./texts.js";

const NAMES = ["person", "organisation", "department"];
const FIELDS = ["address", "flat", ...NAMES];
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
  #input = byId("address");
  #list = byId("choices");
  #piece = null;
  #asShown = {}; // the fields before the clerk touched them
  #typed = ""; // the text that the list is for, or is being fetched for
  #choices = [];
  #chosen = -1;
  #fetching = null; // a promise while the list is still that of earlier text
  #newTurn = turns();
  #submit;
  #keepDraft;

  constructor(submit, keepDraft) {
    [this.#submit, this.#keepDraft] = [submit, keepDraft];
    for (const field of FIELDS) {
      byId(field).oninput = () => this.#edited();
      byId(field).onkeydown = (event) => this.#pressed(event);
    }
  }

  // The fields that differ from how the piece came.
  get draft() {
    const values = FIELDS.map((field) => [field, byId(field).value]);
    return Object.fromEntries(values.filter(([field, value]) => value !== this.#asShown[field]));
  }

  show(piece, draft = {}) {
    const { addressee, recipient } = piece.record;
    const names = NAMES.map((name) => [name, (addressee ?? { person: recipient })[name] ?? ""]);
    this.#piece = piece;
    this.#asShown = { address: "", flat: piece.flat, ...Object.fromEntries(names) };
    document.activeElement?.blur(); // which ends a syllable that is being composed
    for (const field of FIELDS) byId(field).value = draft[field] ?? this.#asShown[field];
    this.advise("");
    this.refresh();
  }

  lock(isLocked) {
    for (const field of FIELDS) byId(field).readOnly = isLocked;
  }

  focus() {
    if (!FIELDS.includes(document.activeElement?.id)) this.#input.focus({ preventScroll: true });
  }

  advise(message) {
    byId("advice").textContent = message;
    if (message) byId("advice").scrollIntoView({ block: "nearest" });
  }

  // An empty box lists the alternatives, and one digit chooses among them. Other text lists suggestions.
  refresh() {
    const [typed, isNewest] = [(this.#typed = this.#input.value), this.#newTurn()];
    const guesses = guessesOf(this.#piece);
    if (/^\s*\d?\s*$/.test(typed)) {
      this.#fetching = null;
      const choices = guesses.map((guess, place) => alternativeChoice(guess, place, this.#piece.flat));
      return this.#draw(choices, Number(typed) <= choices.length ? Number(typed) - 1 : -1);
    }
    const query = [["q", typed], ...guesses.flatMap(({ postcode }) => (postcode ? [["near", postcode]] : []))];
    this.#fetching = persistently(() => get("suggestions", query), isNewest)
      .catch(() => [])
      .then((found) => {
        this.#fetching = null;
        this.#draw(found.map((one) => suggestedChoice(one, typed)), -1);
      });
    return this.#draw(this.#choices, -1);
  }

  // Hands over the chosen address, or else the typed one.
  confirm() {
    const [choice, typed] = [this.#choices[this.#chosen], this.#input.value.trim()];
    if (this.#input.readOnly) return;
    if (choice && !choice.answer) return this.#typeOn(choice);
    if (!choice && typed.length < 2) return this.advise(text("chooseOrType"));
    const { draft } = this;
    const addressee = Object.fromEntries(NAMES.map((name) => [name, byId(name).value]));
    return this.#submit({
      ...(choice?.answer ?? { text: typed }),
      ...("flat" in draft && { detail: draft.flat }),
      ...(NAMES.some((name) => name in draft) && { addressee }),
      strict: true,
    });
  }

  #edited() {
    // The end of a composed syllable counts as input too, and must not drop what was chosen during it.
    if (this.#input.value !== this.#typed) this.refresh();
    this.advise("");
    this.#keepDraft(this.draft);
  }

  #fill(value) {
    this.#input.blur(); // or an input method would add its unfinished syllable
    this.#input.value = value;
    this.#input.focus();
    this.#edited();
  }

  #typeOn(choice) {
    this.#fill(`${choice.answer?.text?.split("\n")[0] ?? choice.start} `);
  }

  #pressed(event) {
    // While an input method composes a syllable, the keys are its own. Safari only tells by the code 229.
    if (event.isComposing || event.keyCode === 229 || this.#input.readOnly) return;
    if (event.altKey || event.shiftKey || event.ctrlKey || event.metaKey) return;
    const isInBox = event.target === this.#input;
    if (event.key === "Enter") event.repeat || this.confirm();
    else if (event.key === "ArrowDown") this.#choose(Math.min(this.#choices.length - 1, this.#chosen + 1));
    else if (event.key === "ArrowUp") this.#choose(Math.max(-1, this.#chosen - 1));
    else if (event.key === "Escape" && isInBox) this.#fill("");
    else if (event.key === "Tab" && isInBox && this.#canComplete()) this.#complete();
    else return;
    event.preventDefault();
  }

  // Tab completes a road. Past a whole address it goes on to the flat.
  #canComplete() {
    if (this.#fetching) return !HAS_NUMBER.test(this.#typed);
    const choice = this.#choices[this.#chosen] ?? (this.#typed.trim() && this.#choices[0]);
    return choice && !choice.answer && `${choice.start} ` !== this.#typed;
  }

  async #complete() {
    if (this.#fetching) await this.#fetching;
    if (this.#canComplete() && !this.#input.readOnly) this.#typeOn(this.#choices[Math.max(0, this.#chosen)]);
  }

  // A list that is still that of earlier text cannot be chosen from.
  #choose(place) {
    if (!this.#fetching && !this.#input.readOnly) this.#mark(place);
  }

  #clicked(place) {
    this.#choose(place);
    if (this.#chosen === place && !this.#choices[place].answer) this.confirm();
  }

  #mark(chosen) {
    this.#chosen = chosen;
    [...this.#list.children].forEach((option, place) => (option.ariaSelected = String(place === chosen)));
    this.#input.setAttribute("aria-activedescendant", chosen < 0 ? "" : `choice-${chosen}`);
    this.#list.children[chosen]?.scrollIntoView({ block: "nearest" });
  }

  #draw(choices, chosen) {
    const option = ({ number, label, note }, place) =>
      element(
        "li",
        { id: `choice-${place}`, role: "option", onclick: () => this.#clicked(place) },
        number && element("kbd", {}, number),
        element("span", {}, label),
        element("span", { className: "quiet" }, note),
      );
    this.#choices = choices;
    this.#list.replaceChildren(...choices.map(option));
    this.#list.ariaBusy = String(Boolean(this.#fetching));
    this.#input.ariaExpanded = String(choices.length > 0);
    this.#mark(chosen);
  }
}
