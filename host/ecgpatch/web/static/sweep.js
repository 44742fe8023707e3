// A wearer's trace in a tile. As on a bedside monitor it stands still, and is overwritten.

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
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  const pen = canvas.getContext("2d");
  if (!pen || !trace || !width) return;

  const { samples_mv, period_ms } = trace.ecg;
  const across = Math.round((1000 * width) / PIXELS_PER_SECOND / period_ms);
  const shown = samples_mv.slice(-(across - ERASED_MS / period_ms));
  const known = shown.filter((mv) => mv !== null);
  if (!known.length) return;
  const [low, high] = [Math.min(...known), Math.max(...known)];
  const fitMv = Math.max(1.2 * (high - low), LEAST_SPAN_MV);
  const clipped = Math.max(high - view.middleMv, view.middleMv - low) > view.spanMv / 2;
  if (clipped || view.spanMv > 1.5 * fitMv)
    [view.middleMv, view.spanMv] = [(low + high) / 2, fitMv];

  pen.scale(devicePixelRatio, devicePixelRatio);
  shown.forEach((mv, i) => {
    if (mv === null) return;
    const place = (trace.total - shown.length + i) % across;
    const x = (place * width) / across;
    const y = height * (0.5 - (mv - view.middleMv) / view.spanMv);
    if (place && i && shown[i - 1] !== null) pen.lineTo(x, y);
    else pen.moveTo(x, y);
  });
  pen.strokeStyle = getComputedStyle(canvas).color;
  pen.lineWidth = 1.2;
  pen.lineJoin = "round";
  pen.stroke();
}
