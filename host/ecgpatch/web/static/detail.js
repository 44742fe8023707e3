// The page of one wearer: live ECG, the ECG of an alert, trends and past alerts.

import { describe } from "./alerts.js";
import { cause, Poller, request } from "./api.js";
import { Board } from "./board.js";
import { ecgChart, nothing } from "./charts.js";
import { byId, clock, html, refill, setText, shortenable } from "./dom.js";
import { liveTrace, whyNoTrace } from "./live.js";
import { isUnderPointer } from "./pointer.js";
import { contact } from "./tiles.js";
import { showTrends } from "./trends.js";

const TRENDS_EVERY_MS = 10000;
// The ECG follows its alarm over the radio, so it is asked for until it is whole.
const EVIDENCE_EVERY_MS = 2000;
const PIXELS_PER_SECOND = 110;

/** @type {Wearer | undefined} */
let wearer;
let openAlerts = "";
/** @type {Alert[]} */
let past = [];
/**
 * The alert whose ECG is shown, and the one that was chosen for that, if any.
 * @type {{shown?: Alert, chosen?: Alert, whole?: boolean}}
 */
let evidence = {};

/** @param {Alert} alert */
const hasEcg = (alert) => alert.category === "physiological" && wearer?.kind === "patch";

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

const evidencePoller = new Poller(EVIDENCE_EVERY_MS, async () => {
  const asked = evidence;
  if (!asked.shown || asked.whole) return;
  const holder = byId("evidence");
  let picture;
  try {
    /** @type {AlertEcg} */
    const ecg = await request(`alerts/${asked.shown.id}/ecg`);
    asked.whole = !ecg.samples_mv.includes(null);
    picture = ecg.samples_mv.some((mv) => mv !== null)
      ? ecgChart(holder.clientWidth, trimmed(ecg), ecg.onset_ms)
      : nothing("No ECG has come for this alert.");
  } catch (error) {
    picture = nothing(cause(error));
  }
  if (asked === evidence) holder.replaceChildren(picture);
});

/** @param {Alert | undefined} alert */
function showEvidence(alert) {
  const { shown, chosen } = evidence;
  if (alert?.id !== shown?.id || alert?.count !== shown?.count) {
    evidence = { shown: alert, chosen };
    const what = alert && (alert.worse_before ?? `${alert.message}, ${clock(alert.onset_ms)}`);
    setText(byId("evidence-title"), `ECG of an alert${what ? `: ${what}` : ""}`);
    byId("evidence").replaceChildren();
    evidencePoller.hurry();
  }
  evidencePoller.tick();
}

/** @type {(card: HTMLElement, alert: Alert) => void} */
function fillPast(card, alert) {
  describe(card, alert);
  if (!hasEcg(alert)) return;
  const button = /** @type {HTMLElement} */ (
    card.children[1] ?? card.appendChild(html("button", { type: "button" }, "Show ECG"))
  );
  button.onclick = () => {
    evidence.chosen = alert;
    byId("evidence-figure").hidden = false;
    showEvidence(alert);
    byId("evidence").scrollIntoView({ block: "center" });
  };
}

const history = new Board(byId("history"), fillPast);

const trendsPoller = new Poller(TRENDS_EVERY_MS, async () => {
  const asked = wearer;
  if (!asked) return;
  try {
    /** @type {Detail} */
    const detail = await request(`wearers/${asked.id}?hours=${byId("hours").value}`);
    if (asked.id !== wearer?.id) return;
    const held = past.length > 0 && isUnderPointer(byId("history"));
    if (!held) showTrends(detail, asked); // they are above the list, and could move it
    past = detail.alerts;
    history.show(past, held);
    const all = past.length + detail.alerts_left_out;
    const cut = `These are the worst ${past.length} of ${all}, with every kind among them.`;
    setText(byId("left-out"), detail.alerts_left_out ? cut : all ? "" : "None");
  } catch (error) {
    if (asked.id !== wearer?.id) return;
    byId("charts").replaceChildren(nothing(`The trends cannot be shown: ${cause(error)}`));
  }
});

/** @param {Wearer} wearer */
function showLive(wearer) {
  const holder = byId("live");
  const width = holder.clientWidth;
  const trace = liveTrace(wearer.id);
  const why = wearer.contact === "live" ? whyNoTrace(wearer) : "The device is not in contact";
  refill(holder, [wearer.id, trace?.total ?? why, width], () => {
    if (!trace) return [nothing(why)];
    const shownMs = Math.max(3000, (1000 * width) / PIXELS_PER_SECOND);
    const samples_mv = trace.ecg.samples_mv.slice(-Math.round(shownMs / trace.ecg.period_ms));
    const blank = Array(Math.round(shownMs / trace.ecg.period_ms) - samples_mv.length).fill(null);
    return [ecgChart(width, { ...trace.ecg, samples_mv: [...blank, ...samples_mv] })];
  });
}

/** @param {Wearer} wearer */
function showFacts(wearer) {
  const facts = [
    contact(wearer),
    wearer.heart_rate_bpm !== null && `${wearer.heart_rate_bpm} bpm`,
    wearer.battery_percent !== null && `battery ${wearer.battery_percent}%`,
    wearer.condition,
  ];
  refill(byId("name"), wearer.name, () => [shortenable(wearer.name)]);
  setText(byId("state"), facts.filter(Boolean).join(" · "));
  const { verified, mismatched, unverifiable, pending } = wearer.validation;
  refill(byId("validation"), wearer.validation, () => [
    `Summaries checked against the float reference: ${verified} verified, `,
    html("span", mismatched ? { class: "warning" } : {}, `${mismatched} mismatched`),
    `, ${unverifiable} unverifiable${pending ? `, ${pending} waiting` : ""}`,
  ]);
  byId("charts").classList.toggle("stale", wearer.contact !== "live");
}

/**
 * Call it often.
 * @param {Wearer | undefined} chosen
 * @param {Alert[]} alerts those that are open, of all wearers
 */
export function showDetail(chosen, alerts) {
  if (chosen?.id !== wearer?.id) {
    // Never one wearer's data under another's name.
    for (const id of ["charts", "evidence", "left-out"]) byId(id).replaceChildren();
    history.clear();
    [past, evidence, openAlerts] = [[], {}, ""];
    byId("detail").scrollTop = 0;
  }
  wearer = chosen;
  if (!chosen) return;
  const own = alerts.filter((alert) => alert.wearer_id === chosen.id);
  const news = JSON.stringify(own.map((a) => [a.id, a.count, a.message, a.state, a.silenced_by]));
  if (news !== openAlerts) trendsPoller.hurry();
  openAlerts = news;
  showFacts(chosen);
  const alert = evidence.chosen ?? [...own, ...past].find(hasEcg);
  if (!isUnderPointer(byId("history"))) {
    byId("live-figure").hidden = chosen.kind === "strap" || chosen.contact === "unmonitored";
    byId("evidence-figure").hidden = !alert;
  }
  showLive(chosen);
  showEvidence(alert);
  trendsPoller.tick();
}

byId("hours").addEventListener("change", () => trendsPoller.hurry());
addEventListener("resize", () => {
  evidence.whole = false;
  trendsPoller.hurry();
});
