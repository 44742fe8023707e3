// Alerts as cards: the worst two in the bar, and all that are open in the list.

import { Board } from "./board.js";
import { Controls, unacknowledged } from "./controls.js";
import { byId, clock, html, refill, setText, shortenable, span } from "./dom.js";
import { isUnderPointer } from "./pointer.js";

const MARKS = { high: "▲", medium: "◆", low: "●" };

/** @param {Priority} priority */
export const badge = (priority) =>
  html(
    "span",
    { class: "badge", title: priority },
    MARKS[priority],
    html("span", {}, ` ${priority}`),
  );

/** @param {Alert} alert */
export const needsSomeone = (alert) => unacknowledged(alert) && alert.silence_left_ms === null;

/** @param {Alert} alert */
const isOver = (alert) => alert.state === "latched" || alert.state === "cleared";

/** @param {Alert} alert */
function facts(alert) {
  const by = alert.acknowledged_by ? ` by ${alert.acknowledged_by}` : "";
  const parts = [
    `From ${clock(alert.onset_ms)}`,
    isOver(alert) && "over",
    alert.count > 1 && `${alert.count} times`,
    alert.late_ms !== null && `arrived ${span(alert.late_ms)} late`,
    alert.category === "advisory" && "research advisory",
    alert.acknowledged_ms !== null && `acknowledged ${clock(alert.acknowledged_ms)}${by}`,
    alert.silenced_by !== null && `silenced by ${alert.silenced_by}`,
  ];
  return parts.filter(Boolean).join(" · ");
}

/**
 * Gives a card its colours, and the words of its alert in its first child.
 * @type {(card: HTMLElement, alert: Alert) => void}
 */
export function describe(card, alert) {
  card.className = `card ${alert.priority}${needsSomeone(alert) ? " unseen" : ""}`;
  card.dataset.kind = alert.kind;
  const words = card.children[0] ?? card.appendChild(html("div", { class: "words" }));
  const message = `${alert.state === "latched" ? "Earlier: " : ""}${alert.message}`;
  const notes = [alert.worse_before, ...alert.delivery_failures].filter((text) => text !== null);
  refill(words, [message, facts(alert), notes], () => [
    html(
      "p",
      { class: "who" },
      badge(alert.priority),
      alert.wearer === null
        ? html("b", {}, "The monitor")
        : html("a", { href: `#${alert.wearer_id}` }, shortenable(alert.wearer)),
    ),
    html("p", { class: "message", title: message }, message),
    ...notes.map((text) => html("p", { class: "more" }, text)),
    html("p", { class: "more muted" }, facts(alert)),
  ]);
}

/** @type {WeakMap<Element, Controls>} */
const controlsOf = new WeakMap();

/** @type {(card: HTMLElement, alert: Alert) => void} */
function fillCard(card, alert) {
  describe(card, alert);
  let controls = controlsOf.get(card);
  if (!controls?.isFor(alert)) {
    controls?.element.remove();
    controls = new Controls(alert);
    controlsOf.set(card, controls);
    card.append(controls.element);
  }
  controls.show(alert);
}

const bar = new Board(byId("worst"), fillCard);
const list = new Board(byId("open"), fillCard);

/**
 * @param {Alert[]} alerts
 * @param {number[]} worstIds
 * @param {string} none what to say when there is no alert
 */
export function showAlerts(alerts, worstIds, none) {
  const worst = worstIds.flatMap((id) => alerts.filter((alert) => alert.id === id));
  const held = isUnderPointer(byId("alerts")) && isUnderPointer(byId("open"));
  bar.show(worst, isUnderPointer(byId("worst")), 2);
  list.show(alerts, held);
  byId("worst").dataset.none = worst.length ? "" : none;
  const more = alerts.filter((alert) => alert.priority === "high" && !worst.includes(alert)).length;
  setText(byId("more-high"), more ? `${MARKS.high} ${more} more high` : "");
  const cards = [...byId("worst").children, ...byId("open").children];
  for (const card of cards) controlsOf.get(card)?.settle();
  for (const card of cards) controlsOf.get(card)?.dim();
  const waiting = alerts.filter(needsSomeone);
  const counts = `${alerts.length} open, ${waiting.length} waiting`;
  setText(byId("open-title"), `Alerts: ${counts}${held && alerts.length ? " · order held" : ""}`);
  setText(byId("to-alerts"), `Alerts ${alerts.length}`);
  byId("to-alerts").className = `button ${waiting.length ? `unseen ${waiting[0].priority}` : ""}`;
}
