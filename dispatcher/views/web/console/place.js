// A field for a place: an address of the map, coordinates, or a click.

import { element, find } from "dispatcher/common/dom.js";
import { placeText } from "dispatcher/common/riders.js";

const TYPING_MS = 150;
const SUGGESTED = 6;
const PAIR = /^\s*(-?\d+(?:\.\d+)?)\s*[,; ]\s*(-?\d+(?:\.\d+)?)\s*$/;

export class PlaceField {
  place = null;
  address = null;
  #matches = [];
  #chosen = 0;
  #timer = null;

  constructor(input, { api, dashboard }, onChange) {
    Object.assign(this, { input, api, dashboard, onChange, box: input.closest(".place") });
    this.list = Object.assign(find("ul", this.box), { id: `${input.name}-matches` });
    input.setAttribute("aria-controls", this.list.id);
    input.addEventListener("input", () => this.#typed());
    input.addEventListener("keydown", (event) => this.#pressed(event));
    input.addEventListener("blur", () => this.#offer([]));
  }

  set(place, address = null) {
    Object.assign(this, { place, address });
    this.input.value = address ?? (place ? placeText(place) : "");
    this.input.setCustomValidity("");
    this.#offer([]);
    this.onChange();
  }

  #typed() {
    const [text, kind] = [this.input.value.trim(), this.dashboard.ground?.kind];
    const [, first, second] = PAIR.exec(text)?.map(Number) ?? [];
    const pair = kind === "plane" ? { x: first, y: second } : { lat: first, lon: second };
    this.place = kind === null && text ? { node: text } : first === undefined ? null : pair;
    this.address = null;
    const isOpen = text && !this.place;
    this.input.setCustomValidity(isOpen ? "Choose an address from the list, click the map, or type coordinates." : "");
    this.onChange();
    clearTimeout(this.#timer);
    this.#offer([]);
    if (isOpen) this.#timer = setTimeout(() => this.#lookUp(text), TYPING_MS);
  }

  async #lookUp(text) {
    const { matches } = await this.api.get("api/addresses", { q: text }).catch(() => ({ matches: [] }));
    if (this.input.value.trim() !== text || document.activeElement !== this.input) return;
    this.#offer(matches.slice(0, SUGGESTED));
  }

  #offer(matches, chosen = 0) {
    [this.#matches, this.#chosen] = [matches, chosen];
    const options = matches.map((match, index) => {
      const id = `${this.list.id}-${index}`;
      const option = element("li", { id, role: "option", ariaSelected: String(index === chosen) }, match.address);
      option.addEventListener("mousedown", (event) => {
        event.preventDefault();
        this.#take(match);
      });
      return option;
    });
    this.list.replaceChildren(...options);
    this.list.hidden = !options.length;
    this.input.ariaExpanded = String(options.length > 0);
    this.input.setAttribute("aria-activedescendant", options[chosen]?.id ?? "");
  }

  #take({ address, lat, lon }) {
    this.set({ lat, lon }, address);
  }

  #pressed(event) {
    const [count, step] = [this.#matches.length, { ArrowDown: 1, ArrowUp: -1 }[event.key]];
    if (!count) return;
    if (step) this.#offer(this.#matches, (this.#chosen + step + count) % count);
    else if (event.key === "Escape") this.#offer([]);
    else if (event.key === "Enter" || event.key === "Tab") this.#take(this.#matches[this.#chosen]);
    else return;
    if (event.key !== "Tab") event.preventDefault();
  }
}
