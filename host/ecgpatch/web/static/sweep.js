// A wearer's trace in a tile. As on a bedside monitor it stands still, and is overwritten.

import { KEPT_MS } from "./live.js";

const PIXELS_PER_SECOND = 60;
const ERASED_MS = 200;
// Never less than this, or the noise of an asystole would look like a rhythm.
const LEAST_SPAN_MV = 1.5;

/** @type {WeakMap<HTMLCanvasElement, {drawn: string, middleMv: number, spanMv: number}>} */
const views = new WeakMap();

/**
 * @param {HTMLCanvasElement} canvas
 * @param {import("./live.js").Trace | undefined} trace
 */
export function drawSweep(canvas, trace) {
  const view = views.get(canvas) ?? { drawn: "", middleMv: 0, spanMv: Infinity };
  views.set(canvas, view);
  const { clientWidth: width, clientHeight: height } = canvas;
  const drawn = `${trace?.total} ${width} ${height}`;
  if (drawn === view.drawn) return;
  view.drawn = drawn;
  const [columns, rows] = [width, height].map((pixels) => Math.round(pixels * devicePixelRatio));
  if (canvas.width !== columns) canvas.width = columns;
  if (canvas.height !== rows) canvas.height = rows;
  const pen = canvas.getContext("2d");
  pen?.clearRect(0, 0, columns, rows);
  if (!pen || !trace || !width) return;

  const { samples_mv, period_ms } = trace.ecg;
  const across = Math.round(Math.min((1000 * width) / PIXELS_PER_SECOND, KEPT_MS) / period_ms);
  const shown = samples_mv.slice(-(across - ERASED_MS / period_ms));
  const known = shown.filter((mv) => mv !== null);
  if (!known.length) return;
  const [low, high] = [Math.min(...known), Math.max(...known)];
  const fitMv = Math.max(1.2 * (high - low), LEAST_SPAN_MV);
  const clipped = Math.max(high - view.middleMv, view.middleMv - low) > view.spanMv / 2;
  if (clipped || view.spanMv > 1.5 * fitMv)
    [view.middleMv, view.spanMv] = [(low + high) / 2, fitMv];

  // Each column of pixels is one bar, from its lowest sample to its highest. That keeps every peak,
  // and costs far less than stroking a path.
  const thickness = Math.round(devicePixelRatio);
  pen.fillStyle = getComputedStyle(canvas).color;
  let [column, top, bottom, last] = [-1, NaN, NaN, NaN];
  [...shown, null].forEach((mv, i) => {
    const x = Math.floor((((trace.total - shown.length + i) % across) * columns) / across);
    const y = mv === null ? NaN : rows * (0.5 - (mv - view.middleMv) / view.spanMv);
    if (x !== column || mv === null || Number.isNaN(last)) {
      pen.fillRect(column, top - 0.7 * thickness, thickness, bottom - top + 1.4 * thickness);
      column = x;
      top = bottom = Number.isNaN(last) ? y : last;
    }
    [top, bottom, last] = [Math.min(top, y), Math.max(bottom, y), y];
  });
}
