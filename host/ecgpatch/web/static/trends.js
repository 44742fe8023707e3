// One wearer's trends.

import { histogramChart, nothing, trendChart } from "./charts.js";
import { byId, html, number } from "./dom.js";

const PD2I_LIMIT = 1.4;
const RQA = {
  recurrence: "RQA recurrence",
  determinism: "RQA determinism",
  entropy: "RQA entropy (nats)",
  mutual_information: "Mutual information (nats)",
};

/** @typedef {[title: string, key: string, draw: (width: number) => Element]} Panel */

/** @type {(histogram: Histogram) => Panel} */
const histogramPanel = (histogram) => [
  `Scaling index, ${histogram.period}: Δα ${number(histogram.delta_alpha, 2)}`,
  `% of sinus beats (solid) and of ectopic beats (dashed); inner radius ${histogram.r2_ms} ms` +
    (histogram.reason ? `; ${histogram.reason}` : ""),
  (width) => histogramChart(width, histogram),
];

/** @type {(detail: Detail, wearer: Wearer) => void} */
export function showTrends(detail, wearer) {
  /** @type {Panel[]} */
  const panels = [
    [
      "Heart rate",
      "Beats a minute; the line breaks where there are no beats",
      (width) => trendChart(width, detail, detail.heart_rate, ["bpm"]),
    ],
    [
      "PD2i",
      "Mean (solid) and minimum (dashed); a cross is an untestable window",
      (width) => trendChart(width, detail, detail.pd2i, ["mean", "min"], PD2I_LIMIT),
    ],
    ...detail.histograms.map(histogramPanel),
  ];
  if (!detail.histograms.length) {
    panels.push(["Scaling index", "", () => nothing("It takes 500 beats, once an hour.")]);
  }
  for (const [measure, title] of wearer.kind === "patch" ? Object.entries(RQA) : []) {
    panels.push([
      title,
      "One 20 s strip of clean ECG a point",
      (w) => trendChart(w, detail, detail.rqa, [measure]),
    ]);
  }
  const figures = panels.map(([title, key]) =>
    html("figure", {}, html("figcaption", {}, title, html("span", {}, key))),
  );
  const charts = byId("charts");
  charts.style.minHeight = `${charts.clientHeight}px`; // or the page would scroll as they are redrawn
  charts.replaceChildren(...figures);
  figures.forEach((figure, i) => {
    figure.append(panels[i][2](figure.clientWidth));
  });
  charts.style.minHeight = "";
}
