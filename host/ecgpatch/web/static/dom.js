// Building the page. Text only ever enters it as text nodes, never as markup.

/** @typedef {Node | string | null | false} Child */

/**
 * @template {Element} E
 * @param {E} element
 * @param {Record<string, string | number>} attributes
 * @param {Child[]} children
 * @returns {E}
 */
function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, `${value}`);
  for (const child of children) if (child) element.append(child);
  return element;
}

/** @type {(tag: string, attributes: Record<string, string>, ...children: Child[]) => HTMLElement} */
export const html = (tag, attributes, ...children) =>
  fill(document.createElement(tag), attributes, children);

/** @type {(tag: string, attributes: Record<string, string | number>, ...children: Child[]) => Element} */
export const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** @param {string} id */
export const byId = (id) => /** @type {HTMLInputElement} */ (document.getElementById(id));

/**
 * Leaves unchanged text alone, so that a screen reader does not say it again.
 * @type {(element: Element, text: string) => void}
 */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** @type {WeakMap<Element, string>} */
const shown = new WeakMap();

/**
 * Fills an element anew only when the facts that it shows have changed.
 * @type {(element: Element, facts: unknown, build: () => Child[]) => void}
 */
export function refill(element, facts, build) {
  const key = JSON.stringify(facts);
  if (shown.get(element) === key) return;
  shown.set(element, key);
  element.replaceChildren();
  fill(element, {}, build());
}

/**
 * A name that does not fit is cut in the middle, as it is often the end that tells two apart.
 * @param {string} name
 */
export function shortenable(name) {
  const end = / \S{1,4}$|\d{1,4}$/u.exec(name)?.index ?? name.length;
  const parts = [name.slice(0, end), name.slice(end)].map((part) => html("span", {}, part));
  return html("span", { class: "name", dir: "auto", title: name }, ...parts);
}

// Making a format is slow, and every card asks for a time five times a second.
const TIME = new Intl.DateTimeFormat([], { timeStyle: "medium" });
const DATE_AND_TIME = new Intl.DateTimeFormat([], { timeStyle: "medium", dateStyle: "medium" });

/** @param {number} ms */
export function clock(ms) {
  const time = new Date(ms);
  const today = time.toDateString() === new Date().toDateString();
  return (today ? TIME : DATE_AND_TIME).format(time);
}

/** @param {number} ms */
export function span(ms) {
  const seconds = Math.max(ms, 0) / 1000;
  if (seconds < 90) return `${Math.round(seconds)} s`;
  if (seconds < 5400) return `${Math.round(seconds / 60)} min`;
  return seconds < 172800 ? `${Math.round(seconds / 3600)} h` : `${Math.round(seconds / 86400)} d`;
}

/** @type {(value: number | null, digits: number) => string} */
export const number = (value, digits) => (value === null ? "–" : value.toFixed(digits));
