// The buttons that acknowledge and silence. They act only on an alert that there was time to read.

import { cause, request } from "./api.js";
import { byId, html, refill, setText } from "./dom.js";
import { askForName, note, operatorName } from "./operator.js";
import { isUnderPointer } from "./pointer.js";

const READING_MS = 1000;
const SILENCE_MINUTES = { high: [2, 5, 15], medium: [5, 15, 60, 240], low: [15, 60, 240] };

/** @param {Alert} alert */
export const unacknowledged = (alert) => alert.state === "raised" || alert.state === "latched";

/** @param {number} ms */
function countdown(ms) {
  const seconds = Math.ceil(ms / 1000);
  if (seconds > 3600) return `${Math.ceil(seconds / 60)} min`;
  return `${Math.floor(seconds / 60)}:${`${seconds % 60}`.padStart(2, "0")}`;
}

/** The controls of one version of an alert. A new count or message gets new ones. */
export class Controls {
  element = html("div", { class: "controls" });
  #acknowledge = html("button", { type: "button", class: "acknowledge" });
  #silence = html("span", {});
  #place = "";
  #arrivedAt = 0;
  /** Whether they came to where the pointer already was. */
  #cameToPointer = false;
  #alert;

  /** @param {Alert} alert */
  constructor(alert) {
    this.#alert = alert;
    this.element.append(this.#acknowledge, this.#silence);
    this.#acknowledge.addEventListener("click", () => this.#act("acknowledge", "acknowledged", {}));
  }

  /** @param {Alert} alert */
  isFor({ count, message }) {
    return count === this.#alert.count && message === this.#alert.message;
  }

  /** @param {Alert} alert */
  show(alert) {
    const leftMs = alert.silence_left_ms;
    setText(this.#acknowledge, unacknowledged(alert) ? "Acknowledge" : "✓ Seen");
    this.#acknowledge.toggleAttribute("disabled", !unacknowledged(alert));
    refill(this.#silence, leftMs === null, () => [leftMs === null ? this.#menu() : this.#ender()]);
    if (leftMs !== null) setText(this.#silence.children[0], `End silence ${countdown(leftMs)}`);
  }

  /** Call it once the page is laid out. Controls that have appeared or moved wait to be read. */
  settle() {
    const { offsetLeft, offsetTop, offsetWidth } = this.element;
    const place = `${offsetLeft} ${offsetTop} ${offsetWidth}`;
    const under = isUnderPointer(this.element);
    if (place !== this.#place) {
      this.#place = place;
      this.#arrivedAt = performance.now();
      this.#cameToPointer = under;
    }
    this.#cameToPointer &&= under;
  }

  /** Call it once all have settled, or the page is laid out again for each. */
  dim() {
    this.element.ariaDisabled = this.#ready() ? null : "true";
  }

  #ready() {
    return !this.#cameToPointer && performance.now() - this.#arrivedAt >= READING_MS;
  }

  #menu() {
    const lengths = SILENCE_MINUTES[this.#alert.priority].map((minutes) =>
      html(
        "option",
        { value: `${minutes}` },
        minutes < 60 ? `${minutes} min` : `${minutes / 60} h`,
      ),
    );
    const title = html("option", { value: "" }, "Silence");
    const menu = /** @type {HTMLSelectElement} */ (
      html("select", { "aria-label": "Silence" }, title, ...lengths)
    );
    // A closed menu takes an arrow or a digit as a choice, so one stray key would silence an alarm.
    menu.addEventListener("keydown", (event) => {
      if (!/^(Arrow|Page|Home$|End$|\d$)/.test(event.key)) return;
      event.preventDefault();
      menu.showPicker?.();
    });
    menu.addEventListener("change", () => {
      this.#act("silence", "silenced", { minutes: Number(menu.value) });
      menu.value = "";
    });
    return menu;
  }

  #ender() {
    const button = html("button", { type: "button", class: "silenced" });
    button.addEventListener("click", () => this.#act("silence", "changed", { minutes: 0 }));
    return button;
  }

  /** @type {(action: string, done: string, fields: object) => Promise<void>} */
  async #act(action, done, fields) {
    const { id, count, message, wearer } = this.#alert;
    const failed = `NOT ${done}: ${wearer ?? "the monitor"}.`;
    if (!this.#ready()) {
      if (performance.now() - this.#arrivedAt >= READING_MS) this.#cameToPointer = false;
      note(`${failed} This alert has just come here. Read it, and press again.`);
      return;
    }
    try {
      await request(`alerts/${id}/${action}`, { ...fields, by: operatorName(), count, message });
      byId("note").hidden = true;
      askForName();
    } catch (error) {
      note(`${failed} ${cause(error)}`);
    }
    document.dispatchEvent(new Event("acted"));
  }
}
