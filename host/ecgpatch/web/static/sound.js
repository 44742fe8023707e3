// Alarm sounds, in bursts like those of IEC 60601-1-8, and the button that says if they can be heard.

import { byId, setText } from "./dom.js";

const FIVE_S = [0, 0.2, 0.4, 0.8, 1];
const PULSE_S = 0.15;
const BURSTS = {
  high: { hz: 880, everyMs: 5000, pulsesS: [...FIVE_S, ...FIVE_S.map((s) => s + 1.7)] },
  fault: { hz: 440, everyMs: 5000, pulsesS: [0, 0.5] },
  medium: { hz: 660, everyMs: 15000, pulsesS: [0, 0.35, 0.7] },
  test: { hz: 550, everyMs: Infinity, pulsesS: [0] },
};
const LABELS = { on: "Sound is on", off: "Sound is OFF", blocked: "Allow sound" };

/** @typedef {keyof typeof BURSTS} Sound */

const audio = new AudioContext();
let wanted = true;
/** @type {GainNode | undefined} */
let playing;
let dueAt = 0;
/** @type {string[]} */
let sounded = [];

export const soundState = () => (!wanted ? "off" : audio.state === "running" ? "on" : "blocked");

/** @param {Sound} sound */
function play(sound) {
  const { hz, pulsesS } = BURSTS[sound];
  const tone = new OscillatorNode(audio, { frequency: hz, type: "triangle" });
  playing?.disconnect();
  playing = new GainNode(audio, { gain: 0 });
  for (const startS of pulsesS) {
    playing.gain.setTargetAtTime(0.9, audio.currentTime + startS, 0.008);
    playing.gain.setTargetAtTime(0, audio.currentTime + startS + PULSE_S, 0.008);
  }
  tone.connect(playing).connect(audio.destination);
  tone.start();
  tone.stop(audio.currentTime + Math.max(...pulsesS) + 2 * PULSE_S);
}

/**
 * Call it often. A sound repeats while it has a reason, and starts at once for a new one.
 * @param {Sound} sound
 * @param {string[]} reasons
 */
export function keepSounding(sound, reasons) {
  const state = soundState();
  setText(byId("sound"), LABELS[state]);
  byId("sound").className = state === "on" ? "" : "unseen medium";
  const audible = state === "on" ? reasons : [];
  const isNews = audible.some((reason) => !sounded.includes(reason));
  if (isNews || (audible.length && performance.now() >= dueAt)) {
    play(sound);
    dueAt = performance.now() + BURSTS[sound].everyMs;
  } else if (sounded.length && !audible.length) {
    playing?.disconnect();
  }
  sounded = audible;
}

byId("sound").addEventListener("click", async (event) => {
  event.stopPropagation();
  wanted = soundState() !== "on";
  if (!wanted) return;
  await audio.resume();
  if (!sounded.length) play("test");
});
// Browsers allow sound only once the page has been used, and any use will do.
for (const type of ["click", "keyup"]) addEventListener(type, () => audio.resume());
