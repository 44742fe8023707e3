// Keeps the page in step with the server, and says so loudly when it cannot.

import { needsSomeone, showAlerts } from "./alerts.js";
import { cause, NO_ANSWER, Poller, request } from "./api.js";
import { showDetail } from "./detail.js";
import { byId, setText, span } from "./dom.js";
import { follow } from "./live.js";
import { keepSounding, soundState } from "./sound.js";
import { showTiles } from "./tiles.js";

const TICK_MS = 200;
const OVERVIEW_EVERY_MS = 1000;
const LOST_AFTER_MS = 5000;
const MONITOR = {
  running: "",
  stalled: "NOTHING NEW is reaching the store, so alarms may not show. Check the monitor.",
  absent: "NO MONITOR is running on this store, so nobody is being watched.",
};
const SOUND = {
  on: "",
  off: "SOUND IS OFF: alarms will not be heard here.",
  blocked: "SOUND IS BLOCKED by the browser until you click or tap the page.",
};

/** @type {Overview | undefined} */
let overview;
let answeredAt = performance.now();
let failure = "";

const poller = new Poller(OVERVIEW_EVERY_MS, async () => {
  try {
    overview = await request("overview");
    [answeredAt, failure] = [performance.now(), ""];
  } catch (error) {
    failure = cause(error);
  }
  show();
});

/**
 * Silences run out here too, so that they end even when the server is lost.
 * @type {(alert: Alert, ageMs: number) => Alert}
 */
function aged(alert, ageMs) {
  const leftMs = (alert.silence_left_ms ?? 0) - ageMs;
  if (leftMs > 0) return { ...alert, silence_left_ms: leftMs };
  return { ...alert, silence_left_ms: null, silenced_by: null };
}

/**
 * What is still known of a wearer once the server is lost.
 * @type {(wearer: Wearer, ageMs: number) => Wearer}
 */
function unheard(wearer, ageMs) {
  if (wearer.contact === "unmonitored") return wearer;
  return {
    ...wearer,
    contact: "silent",
    silent_ms: wearer.silent_ms === null ? null : wearer.silent_ms + ageMs,
    heart_rate_bpm: null,
    condition: wearer.priority ? wearer.condition : "Not known",
  };
}

/** @param {Wearer[]} wearers */
function census(wearers) {
  const watched = wearers.filter(({ contact }) => contact !== "unmonitored").length;
  const stale = watched - wearers.filter(({ contact }) => contact === "live").length;
  return `${watched} monitored${stale ? `, ${stale} of them NOT HEARD` : ""}`;
}

/** @type {(fault: string, wearers: Wearer[]) => void} */
function showStatus(fault, wearers) {
  const store = overview?.store_problem && `Older alerts may be missing: ${overview.store_problem}`;
  const warnings = [fault, SOUND[soundState()], store].filter(Boolean).join(" ");
  const calm = `${census(wearers)} · A research instrument, not a medical device`;
  setText(byId("status"), warnings || calm);
  byId("status").title = warnings;
  byId("status").className = fault ? "unseen high" : warnings ? "unseen medium" : "muted";
}

/** @type {(fault: string, alerts: Alert[]) => void} */
function announce(fault, alerts) {
  const [high, medium] = ["high", "medium"].map((priority) =>
    alerts.filter((alert) => alert.priority === priority && needsSomeone(alert)),
  );
  /** @param {Alert} alert */
  const reason = ({ id, count, message }) => `${id} ${count} ${message}`;
  if (high.length) keepSounding("high", high.map(reason));
  else if (fault) keepSounding("fault", ["fault"]);
  else keepSounding("medium", medium.map(reason));
  const alarm = high.length && `▲ ALARM: ${high[0].wearer ?? "the monitor"}`;
  const title = [alarm, fault.match(/^[A-Z ]+\b/)?.[0].trim(), "ecgpatch"];
  document.title = title.filter(Boolean).join(" · ");
}

function show() {
  const ageMs = performance.now() - answeredAt;
  const lost = failure || (ageMs > LOST_AFTER_MS ? NO_ANSWER : "");
  const fault = lost
    ? `NOT UPDATING for ${span(ageMs)}: new alarms will not show. ${lost}`
    : MONITOR[overview?.monitor ?? "running"];
  const wearers = overview?.wearers.map((wearer) => (lost ? unheard(wearer, ageMs) : wearer)) ?? [];
  const alerts = overview?.alerts.map((alert) => aged(alert, ageMs)) ?? [];
  announce(fault, alerts);
  follow(lost || document.hidden ? [] : wearers);
  if (document.hidden || !(overview || lost)) return;

  const chosen = wearers.find(({ id }) => location.hash === `#${id}`);
  const view = location.hash === "#alerts-view" ? "alerts" : "ward";
  document.body.dataset.view = chosen ? "detail" : view;
  document.body.classList.toggle("offline", Boolean(lost));
  showStatus(fault, wearers);
  const known = !fault && !overview?.store_problem;
  const none = known ? `No open alert · ${census(wearers)}` : "Alerts are not known";
  showAlerts(alerts, overview?.worst_ids ?? [], none);
  showTiles(wearers, alerts);
  showDetail(chosen, alerts);
}

function tick() {
  poller.tick();
  show();
}

document.addEventListener("acted", () => poller.hurry());
addEventListener("hashchange", show);
setInterval(tick, TICK_MS);
new Worker("/static/ticker.js").addEventListener("message", () => document.hidden && tick());
tick();
