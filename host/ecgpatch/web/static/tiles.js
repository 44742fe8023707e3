// A tile for each wearer. Like a bed, it keeps its place while others come and go.

import { badge, needsSomeone } from "./alerts.js";
import { Board } from "./board.js";
import { byId, html, number, refill, setText, shortenable, span } from "./dom.js";
import { liveTrace, whyNoTrace } from "./live.js";
import { isUnderPointer } from "./pointer.js";
import { drawSweep } from "./sweep.js";

const ROWS = 5;
const NARROWEST_PX = 175;
const CONTACT = {
  live: "Live",
  silent: "STALE: no data",
  disconnected: "STALE: no link",
  unmonitored: "STALE: not being monitored",
};
const byName = new Intl.Collator([], { numeric: true }).compare;

/** @param {Wearer} wearer */
export function contact({ contact, silent_ms }) {
  if (contact === "live" || silent_ms === null) return CONTACT[contact];
  return `${CONTACT[contact]}, last heard ${span(silent_ms)} ago`;
}

/** @type {(condition: Condition, prefix: string) => HTMLElement} */
const line = ({ priority, message }, prefix) =>
  html("p", { class: priority ?? "" }, priority && badge(priority), ` ${prefix}${message}`);

/** @type {(tile: HTMLElement, wearer: Wearer & {alerts: Alert[]}) => void} */
function fillTile(tile, wearer) {
  if (!tile.firstChild) {
    const parts = ["b", "output", "canvas", "small", "div"].map((tag) => html(tag, {}));
    parts[1].ariaLive = "off";
    tile.append(html("a", { href: `#${wearer.id}` }, ...parts));
  }
  const link = tile.children[0];
  const [name, rate, canvas, why, conditions] = link.children;
  const { current, earlier, alerts } = wearer;
  const live = wearer.contact === "live";
  const trace = liveTrace(wearer.id);
  const unseen = alerts.some((alert) => alert.priority === wearer.priority && needsSomeone(alert));
  link.className = `tile ${wearer.priority ?? ""}${unseen ? " unseen" : ""}${live ? "" : " stale"}`;
  refill(name, wearer.name, () => [shortenable(wearer.name)]);
  setText(rate, number(wearer.heart_rate_bpm, 0));
  setText(why, !live ? contact(wearer) : trace ? "" : whyNoTrace(wearer));
  drawSweep(/** @type {HTMLCanvasElement} */ (canvas), live ? trace : undefined);

  const more = alerts.length - Number(Boolean(current?.priority)) - Number(Boolean(earlier));
  const quiet = !current && !earlier;
  const facts = [
    more > 0 && `${more} more open`,
    alerts.some((alert) => alert.silence_left_ms !== null) && "silenced",
    quiet && wearer.pd2i_min !== null && `PD2i min ${number(wearer.pd2i_min, 1)}`,
    quiet && wearer.battery_percent !== null && `battery ${wearer.battery_percent}%`,
  ].filter(Boolean);
  refill(conditions, [current, earlier, facts], () => [
    current && line(current, ""),
    earlier && line(earlier, "Earlier: "),
    !(current && earlier) && facts.length > 0 && html("p", { class: "muted" }, facts.join(" · ")),
  ]);
}

const board = new Board(byId("wearers"), fillTile);
let laidOutForMonitor = false;

/**
 * While anyone is monitored, those who are not and have no open alert are only named.
 * @param {Wearer[]} wearers
 * @param {Alert[]} alerts
 */
export function showTiles(wearers, alerts) {
  const all = wearers
    .map((wearer) => ({ ...wearer, alerts: alerts.filter((a) => a.wearer_id === wearer.id) }))
    .sort((a, b) => byName(a.name, b.name));
  const watched = all.filter((wearer) => wearer.contact !== "unmonitored");
  const former = all.filter((wearer) => wearer.contact === "unmonitored");
  const others = former.filter((wearer) => watched.length && !wearer.priority);
  const grid = byId("wearers");
  const still = grid.children.length > 0 && isUnderPointer(byId("ward"));
  const tiled = [...watched, ...former.filter((wearer) => !others.includes(wearer))];
  // They are laid out afresh when a monitor starts or stops, or blanks could push them out of view.
  const mostlyBlank = grid.children.length > Math.max(2 * tiled.length, ROWS);
  if (!still && (mostlyBlank || laidOutForMonitor !== watched.length > 0)) {
    laidOutForMonitor = watched.length > 0;
    board.clear();
  }
  if (!still && grid.clientWidth) {
    const needed = Math.ceil(Math.max(grid.children.length, tiled.length) / ROWS);
    const columns = Math.min(needed, Math.floor(grid.clientWidth / NARROWEST_PX));
    grid.style.setProperty("--columns", `${Math.max(columns, 1)}`);
  }
  board.show(tiled, true);
  const names = others.map(({ id, name }) => ({ id, name }));
  refill(byId("others"), names, () => [
    names.length > 0 && "Not monitored:",
    ...names.map(({ id, name }) => html("a", { href: `#${id}` }, name)),
  ]);
}
