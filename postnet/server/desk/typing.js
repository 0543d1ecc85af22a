// The address box, and the directory's suggestions under it.

import { get, newestOnly } from "./api.js";
import { byId, element, explain } from "./page.js";

export class AddressBox {
  input = byId("address");
  #list = byId("suggestions");
  #suggestions = [];
  #chosen = -1;
  #near = [];
  #submit;
  #suggest = newestOnly(
    (typed) => (typed.trim() ? get("suggestions", [["q", typed], ...this.#near.map((one) => ["near", one])]) : []),
    (suggestions) => this.#show(suggestions, -1),
  );

  constructor(submit) {
    this.#submit = submit;
    this.input.oninput = () => this.#changed();
    this.input.onkeydown = (event) => this.#pressed(event);
  }

  get isEmpty() {
    return this.input.value === "";
  }

  reset(near) {
    this.#near = near;
    this.#fill("");
  }

  #fill(value) {
    this.input.value = value;
    this.#changed();
  }

  #changed() {
    this.#show(this.isEmpty ? [] : this.#suggestions, -1);
    this.#suggest(this.input.value).catch(explain);
  }

  #pressed(event) {
    // While an input method composes a syllable, the keys are its own. Safari only tells by the code 229.
    if (event.isComposing || event.keyCode === 229 || event.altKey || event.shiftKey) return;
    const count = this.#suggestions.length;
    if (event.key === "Enter") {
      if (event.repeat) return;
      if (this.#chosen >= 0) this.#take(this.#suggestions[this.#chosen]);
      else if (this.input.value.trim()) this.#submit(this.input.value);
    } else if (event.key === "Tab" && count) this.#fill(`${this.#suggestions[Math.max(0, this.#chosen)].text} `);
    else if (event.key === "ArrowDown") this.#show(this.#suggestions, Math.min(count - 1, this.#chosen + 1));
    else if (event.key === "ArrowUp") this.#show(this.#suggestions, Math.max(-1, this.#chosen - 1));
    else if (event.key === "Escape") this.#fill("");
    else return;
    event.preventDefault();
  }

  // A road still needs its number. A building's postcode goes along, as it may tell two of one name apart.
  #take({ text, postcode }) {
    if (postcode) this.#submit(`${text}\n${postcode}`);
    else this.#fill(`${text} `);
  }

  #show(suggestions, chosen) {
    [this.#suggestions, this.#chosen] = [suggestions, chosen];
    const option = (one, place) =>
      element(
        "li",
        {
          id: `suggestion-${place}`,
          role: "option",
          ariaSelected: String(place === chosen),
          onmousedown: (event) => event.preventDefault(), // the box keeps the focus
          onclick: () => this.#take(one),
        },
        one.text,
        element("span", { className: "quiet" }, one.postcode),
      );
    this.#list.replaceChildren(...suggestions.map(option));
    this.input.ariaExpanded = String(suggestions.length > 0);
    this.input.setAttribute("aria-activedescendant", chosen < 0 ? "" : `suggestion-${chosen}`);
  }
}
