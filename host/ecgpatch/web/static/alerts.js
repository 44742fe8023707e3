// An alert as a card, with its ECG and its acknowledge button.

import { cause, request } from "./api.js";
import { ecgChart, nothing } from "./charts.js";
import { clock, html, showList, span } from "./dom.js";

const MARKS = { high: "▲ High", medium: "◆ Medium", low: "● Low" };
// The ECG follows its alarm over the radio, so it is asked for again for a while.
const ECG_RETRY_MS = 2000;
const ECG_TRIES = 15;

/** @param {Priority} priority */
export const badge = (priority) => html("span", { class: `badge ${priority}` }, MARKS[priority]);

/** @param {Alert} alert */
export const needsSomeone = (alert) => alert.state === "raised" || alert.state === "latched";

/**
 * Without the blank ends, where no ECG was kept.
 * @type {(ecg: Ecg) => Ecg}
 */
function trimmed(ecg) {
  const kept = ecg.samples_mv.map((mv) => mv !== null);
  const first = kept.indexOf(true);
  return {
    ...ecg,
    start_ms: ecg.start_ms + first * ecg.period_ms,
    samples_mv: ecg.samples_mv.slice(first, kept.lastIndexOf(true) + 1),
  };
}

/** @param {Alert} alert */
function ecgPanel(alert) {
  const holder = html("div", {});
  const title = alert.count > 1 ? "ECG of the worst" : "ECG";
  const panel = /** @type {HTMLDetailsElement} */ (
    html("details", {}, html("summary", {}, title), holder)
  );
  /** @param {number} tries */
  async function load(tries) {
    if (!panel.open || !panel.isConnected) return;
    try {
      /** @type {AlertEcg} */
      const ecg = await request(`alerts/${alert.id}/ecg`);
      const any = ecg.samples_mv.some((mv) => mv !== null);
      const width = holder.clientWidth;
      holder.replaceChildren(
        any
          ? ecgChart(width, trimmed(ecg), ecg.onset_ms)
          : nothing("No ECG has come for this alert."),
      );
      if (!ecg.samples_mv.includes(null)) return;
    } catch (error) {
      holder.replaceChildren(nothing(cause(error)));
    }
    if (tries > 1) setTimeout(load, ECG_RETRY_MS, tries - 1);
  }
  panel.addEventListener("toggle", () => load(ECG_TRIES));
  panel.open = alert.priority === "high" && alert.state !== "cleared";
  return panel;
}

/** @param {Alert} alert */
function acknowledgeButton(alert) {
  const button = html("button", { type: "button" }, "Acknowledge");
  const failure = html("p", { class: "warning", role: "alert" });
  button.addEventListener("click", async () => {
    try {
      await request(`alerts/${alert.id}/acknowledge`, "POST");
      document.dispatchEvent(new Event("acknowledged"));
    } catch (error) {
      failure.textContent = `Not acknowledged. ${cause(error)}`;
    }
  });
  return html("div", {}, button, failure);
}

/** @param {Alert} alert */
function card(alert) {
  const facts = [
    `From ${clock(alert.onset_ms)}`,
    alert.state === "latched" || alert.state === "cleared" ? "over" : "active",
    alert.count > 1 && `${alert.count} times`,
    alert.late_ms !== null && `arrived ${span(alert.late_ms)} late`,
    alert.category === "advisory" ? "research advisory" : alert.category,
  ];
  const unseen = needsSomeone(alert);
  const seenMs = alert.acknowledged_ms;
  return html(
    "li",
    { class: `card ${alert.priority}${unseen ? " unseen" : ""}`, "data-kind": alert.kind },
    html("div", { class: "row" }, html("b", {}, alert.wearer ?? "Monitor"), badge(alert.priority)),
    html("p", {}, alert.message),
    alert.worse_before !== null && html("p", {}, alert.worse_before),
    html("p", { class: "muted" }, facts.filter(Boolean).join(" · ")),
    ...alert.delivery_failures.map((failure) => html("p", { class: "warning" }, failure)),
    alert.category === "physiological" && ecgPanel(alert),
    unseen && acknowledgeButton(alert),
    seenMs !== null && html("p", { class: "muted" }, `✓ Acknowledged ${clock(seenMs)}`),
  );
}

/** @type {(list: HTMLElement, alerts: Alert[]) => void} */
export function showAlerts(list, alerts) {
  showList(list, alerts, (alert) => JSON.stringify(alert), card);
}
