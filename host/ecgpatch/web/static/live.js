// Live ECG, for all wearers over one connection. Patches stream only while someone watches.

const STALE_MS = 3000;
export const KEPT_MS = 15000;

/**
 * `total` counts every sample since the first, missing ones too.
 * @typedef {{ecg: Ecg, total: number, arrivedAt: number}} Trace
 */

/** @type {Map<number, Trace>} */
const traces = new Map();
/** @type {EventSource | undefined} */
let source;
let streamed = "";

/** @param {LiveEcg} piece */
function append(piece) {
  const { ecg, total } = traces.get(piece.wearer_id) ?? { ecg: null, total: 0 };
  const kept = KEPT_MS / piece.period_ms;
  const before = ecg?.samples_mv ?? [];
  const endMs = ecg ? ecg.start_ms + before.length * ecg.period_ms : piece.start_ms;
  const missed = Math.round((piece.start_ms - endMs) / piece.period_ms);
  const added = [...Array(Math.max(0, Math.min(missed, kept))).fill(null), ...piece.samples_mv];
  const samples_mv = before.concat(added).slice(-kept);
  const earlier = samples_mv.length - piece.samples_mv.length;
  traces.set(piece.wearer_id, {
    ecg: { ...piece, start_ms: piece.start_ms - earlier * piece.period_ms, samples_mv },
    total: total + added.length,
    arrivedAt: performance.now(),
  });
}

/** @param {Wearer[]} wearers those whose ECG is wanted */
export function follow(wearers) {
  const patches = wearers.filter((each) => each.kind === "patch" && each.contact !== "unmonitored");
  const ids = patches.map(({ id }) => id).sort((a, b) => a - b);
  if (ids.join() === streamed) return;
  streamed = ids.join();
  source?.close();
  source = streamed ? new EventSource(`/api/live?wearers=${streamed}`) : undefined;
  source?.addEventListener("message", (event) => append(JSON.parse(event.data)));
  for (const id of traces.keys()) if (!ids.includes(id)) traces.delete(id);
}

/**
 * A trace that has stopped is withheld, so that old ECG is never taken for the present.
 * @param {number} wearerId
 */
export function liveTrace(wearerId) {
  const trace = traces.get(wearerId);
  return trace && performance.now() - trace.arrivedAt <= STALE_MS ? trace : undefined;
}

/** @param {Wearer} wearer */
export function whyNoTrace(wearer) {
  if (wearer.kind === "strap") return "A chest strap sends no ECG";
  if (source?.readyState === EventSource.CLOSED) return "Live ECG needs monitor --web";
  return "No ECG is arriving";
}
