// The person at the page: their name, and notes to them about what they just did.

import { byId } from "./dom.js";

const NOTE_MS = 8000;
const KEY = "operator";

const field = byId("operator");
let asked = false;
let noteTimer = 0;

/** A browser may refuse to store anything, and the name then lasts until the page is closed. */
function remember() {
  try {
    localStorage.setItem(KEY, field.value);
  } catch {}
}

try {
  asked = localStorage.getItem(KEY) !== null;
  field.value = localStorage.getItem(KEY) ?? "";
} catch {}
field.addEventListener("input", remember);
field.addEventListener("blur", () => field.classList.remove("wanted"));

export const operatorName = () => field.value.trim();

/** @param {string} text */
export function note(text) {
  const element = byId("note");
  element.textContent = text;
  element.hidden = false;
  clearTimeout(noteTimer);
  noteTimer = setTimeout(() => {
    element.hidden = true;
  }, NOTE_MS);
}

/** Call it after an action has been taken, so that the question never stands in its way. */
export function askForName() {
  if (asked || operatorName()) return;
  asked = true;
  remember();
  field.classList.add("wanted");
  note("That was recorded without a name. Enter yours at the top, and it will be remembered.");
}
