// A tank's latest samples, with TOA4's verdict on each and the gateway's Duval triangle.

import { duvalTriangle, FAULTS } from "../../charts/duval.js";
import { h } from "../../dom.js";
import { day, words } from "../../format.js";
import { state } from "../../state/store.js";
import { section, status } from "../parts.js";
import { table } from "../table.js";

const SAMPLES_LISTED = 7;
const TONES = { NORMAL: "good", ALERT: "warning", WARNING: "warning", ALARM: "critical" };

export function oilAnalysis({ name, oilSamples }) {
  const samples = oilSamples?.nodes ?? [];
  if (samples.length === 0) return null;
  // The triangle names a fault even in healthy oil, so the gateway plots only abnormal samples.
  const plotted = samples.filter((sample) => sample.computedDuval);
  return section(
    `Oil samples: ${name}`,
    null,
    h(
      "div",
      { class: "oil" },
      plotted.length > 0 && triangle(plotted),
      table(["Sampled", "Gas levels", "Diagnosis"], samples.slice(0, SAMPLES_LISTED).map(row)),
    ),
  );
}

function triangle(samples) {
  const [{ sampledOn, computedDuval }] = samples;
  return h(
    "figure",
    { class: "card chart" },
    h(
      "figcaption",
      null,
      h("h3", null, `${computedDuval.zone} · ${FAULTS[computedDuval.zone]}`),
      h("p", null, `Duval triangle, computed by the gateway · ${day(sampledOn)}`),
    ),
    duvalTriangle(state.duvalZones, samples),
  );
}

function row({ sampledOn, assessment }) {
  const verdict = assessment?.gases;
  return [
    day(sampledOn),
    verdict ? status(TONES[verdict.level], words(verdict.level)) : status("quiet", "Not analysed"),
    verdict?.diagnosis,
  ];
}
