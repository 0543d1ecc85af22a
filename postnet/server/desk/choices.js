// A text box with a list under it, of which one choice may be marked.

import { persistently, turns } from "./api.js";
import { element } from "./page.js";

export class ChoiceList {
  choices = []; // each with a `label`, and perhaps a `note` and the `number` that chooses it
  fetching = null; // a promise while the list is still that of earlier text
  #place = -1;
  #newTurn = turns();
  #list;
  #prefix;
  #clicked;

  constructor(input, list, prefix, clicked) {
    [this.input, this.#list, this.#prefix, this.#clicked] = [input, list, prefix, clicked];
  }

  get chosen() {
    return this.choices[this.#place];
  }

  // Marks the choice that has the number, if the box holds one.
  show(choices) {
    this.#newTurn();
    this.fetching = null;
    this.#draw(choices);
  }

  showWhenFetched(fetchChoices) {
    this.fetching = persistently(fetchChoices, this.#newTurn())
      .catch(() => [])
      .then((choices) => this.show(choices));
    this.#draw(this.choices);
  }

  move(step) {
    this.#choose(Math.max(-1, Math.min(this.choices.length - 1, this.#place + step)));
  }

  // A list that is still that of earlier text cannot be chosen from.
  #choose(place) {
    const isFree = !this.fetching && !this.input.readOnly;
    if (isFree) this.#mark(place);
    return isFree;
  }

  #mark(place) {
    this.#place = place;
    [...this.#list.children].forEach((option, own) => (option.ariaSelected = String(own === place)));
    this.input.setAttribute("aria-activedescendant", place < 0 ? "" : `${this.#prefix}-${place}`);
    this.#list.children[place]?.scrollIntoView({ block: "nearest" });
  }

  #draw(choices) {
    const option = ({ number, label, note }, place) =>
      element(
        "li",
        { id: `${this.#prefix}-${place}`, role: "option", onclick: () => this.#choose(place) && this.#clicked() },
        number === undefined ? null : element("kbd", {}, number),
        element("span", {}, label),
        element("span", { className: "quiet" }, note),
      );
    this.choices = choices;
    this.#list.replaceChildren(...choices.map(option));
    this.#list.ariaBusy = String(Boolean(this.fetching));
    this.input.ariaExpanded = String(choices.length > 0);
    this.#mark(this.fetching ? -1 : choices.findIndex(({ number }) => number?.toString() === this.input.value.trim()));
  }
}

export const isNumberOrNothing = (typed) => /^\s*\d?\s*$/.test(typed);
