// Where the mouse or a finger is.

// A finger that has just been lifted is likely to come down near the same place.
const TOUCH_LINGERS_MS = 3000;

let [x, y] = [0, 0];
let until = 0;

/** @param {PointerEvent} event */
function follow(event) {
  [x, y] = [event.clientX, event.clientY];
  until = event.pointerType === "touch" ? performance.now() + TOUCH_LINGERS_MS : Infinity;
}

for (const type of /** @type {const} */ ([
  "pointerover",
  "pointerdown",
  "pointermove",
  "pointerup",
])) {
  addEventListener(type, follow, { capture: true });
}
document.documentElement.addEventListener("pointerleave", (event) => {
  if (event.pointerType !== "touch") until = 0;
});

/** @param {Element} element */
export function isUnderPointer(element) {
  if (performance.now() >= until) return false;
  const { left, right, top, bottom } = element.getBoundingClientRect();
  return left <= x && x < right && top <= y && y < bottom;
}
