// Use in each of a row of periods. A bar is `{ time, label, tick, value, kind, note }`, and may
// have the `earlier` value and `earlierLabel` of the period to compare it with. Its kind is
// "read", "estimated", "partial", "missing" or "future".

import { h } from "../dom.js";
import { number } from "../format.js";
import { valueAxis } from "./axes.js";
import { depth, percent, plot, tickLabel } from "./plot.js";
import { pickedPoint, reader } from "./reader.js";

const KINDS = { estimated: "Estimated", partial: "Incomplete", missing: "No readings" };

/** `earlierName` is what the bars' `earlier` values are of, such as "November". */
export function barChart({ id, label, bars, unit, earlierName }) {
  const known = bars.flatMap(({ value, earlier }) => [value ?? 0, earlier ?? 0]);
  const values = valueAxis(Math.min(0, ...known), Math.max(...known) || 1, 5);
  const slot = 100 / bars.length;
  const place = (bar) => (bars.indexOf(bar) + 0.5) * slot;
  const picked = pickedPoint(id, bars);
  const current = picked ?? bars.findLast(({ value }) => value !== null) ?? bars[0];
  const speak = (bar) => describe(bar, unit);
  const isPaired = bars.some(({ earlier }) => earlier != null);

  function column(name, value, left, width) {
    const [top, bottom] = [Math.max(value, 0), Math.min(value, 0)].map((one) => depth(values, one));
    const size = { width: percent(width * slot), height: percent(bottom - top) };
    return h("rect", { class: `bar ${name}`, x: percent(left * slot), y: percent(top), ...size });
  }
  function marks(bar, index) {
    const [left, width] = isPaired ? [0.38, 0.5] : [0.14, 0.72];
    const x = percent((index + left + width / 2) * slot);
    const whole = { x: percent(index * slot), width: percent(slot), height: "100%" };
    return [
      bar === picked && h("rect", { class: "picked", ...whole }),
      bar.earlier != null && column("earlier", bar.earlier, index + 0.1, 0.26),
      bar.value !== null && column(bar.kind, bar.value, index + left, width),
      bar.kind === "missing" && h("text", { class: "missing", x, y: "100%", dy: -4 }, "×"),
      bar.tick && tickLabel(place(bar), bar.tick, { class: bar.isMinor && "minor" }),
    ];
  }

  const kinds = Object.entries(KINDS).filter(([kind]) => bars.some((bar) => bar.kind === kind));
  return [
    plot(
      values,
      reader({ id, label, points: bars, current, place, speak }),
      hatch(),
      bars.map(marks),
    ),
    h(
      "div",
      { class: "legend" },
      h("p", null, speak(current)),
      h(
        "ul",
        null,
        isPaired && h("li", { class: "earlier" }, earlierName),
        kinds.map(([kind, text]) => h("li", { class: kind }, text)),
      ),
    ),
  ];
}

function describe({ label, value, earlier, earlierLabel, kind, note }, unit) {
  const amount = (one) => `${number(one)} ${unit ?? ""}`.trim();
  const own =
    value === null ? (kind === "future" ? "still to come" : "no readings") : amount(value);
  const before = earlier != null && `${earlierLabel}: ${amount(earlier)}`;
  return [`${label}: ${own}`, note, before].filter(Boolean).join(" · ");
}

function hatch() {
  const tile = { width: 5, height: 5, patternUnits: "userSpaceOnUse" };
  return h(
    "pattern",
    { id: "hatch", patternTransform: "rotate(45)", ...tile },
    h("rect", { width: 2.5, height: 5 }),
  );
}
