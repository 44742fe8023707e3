// A list whose cards can be made to keep their places.

import { html } from "./dom.js";
import { isUnderPointer } from "./pointer.js";

/** @template {{id: number}} T */
export class Board {
  /** @type {Map<number, HTMLElement>} */
  #cards = new Map();
  #list;
  #fill;

  /**
   * @param {HTMLElement} list
   * @param {(card: HTMLElement, item: T) => void} fill keeps an item's card up to date
   */
  constructor(list, fill) {
    this.#list = list;
    this.#fill = fill;
  }

  /**
   * Shows the items in the order given. While the list is `held`, each card keeps its place and its
   * height instead: one that goes leaves a blank, and a new one takes a blank or comes last.
   * @param {T[]} items
   * @param {boolean} held
   * @param {number} most how many places there are; a blank under the pointer is the last to be used
   */
  show(items, held, most = Infinity) {
    const focused = /** @type {HTMLElement | null} */ (document.activeElement);
    const places = this.#places();
    const heights = places.map((place) =>
      held ? `${place.getBoundingClientRect().height}px` : "",
    );
    places.forEach((place, i) => {
      place.style.setProperty("--held-height", heights[i] === "0px" ? "" : heights[i]);
    });
    for (const [id, card] of this.#cards) {
      if (items.some((item) => item.id === id)) continue;
      this.#cards.delete(id);
      const blank = html("li", { class: "blank" });
      blank.style.cssText = card.style.cssText;
      card.replaceWith(blank);
    }
    if (!held) for (const blank of this.#blanks()) blank.remove();
    items.forEach((item, i) => {
      const card = this.#cards.get(item.id) ?? this.#add(item.id, most);
      const there = this.#list.children[i];
      if (!held && there !== card) there.before(card);
      this.#fill(card, item);
    });
    // A card that is moved loses the keyboard's focus.
    if (focused !== document.activeElement) focused?.focus({ preventScroll: true });
  }

  clear() {
    this.#cards.clear();
    this.#list.replaceChildren();
  }

  /** @type {(id: number, most: number) => HTMLElement} */
  #add(id, most) {
    const card = html("li", { "data-id": `${id}` });
    this.#cards.set(id, card);
    const full = this.#places().length >= most;
    const blanks = this.#blanks();
    const blank = blanks.find((each) => !isUnderPointer(each)) ?? (full ? blanks[0] : undefined);
    if (blank) {
      card.style.cssText = blank.style.cssText;
      blank.replaceWith(card);
    } else {
      this.#list.append(card);
    }
    return card;
  }

  #places() {
    return /** @type {HTMLElement[]} */ ([...this.#list.children]);
  }

  #blanks() {
    return this.#places().filter((place) => place.className === "blank");
  }
}
