// One channel over time.

import { h } from "../dom.js";
import { ago, day, moment, number, span } from "../format.js";
import { timeAxis, valueAxis } from "./axes.js";
import { depth, percent, plot, tickLabel } from "./plot.js";
import { pickedPoint, reader } from "./reader.js";

const MOST_DOTS = 40;
const GAP_FACTOR = 5;

/**
 * `points` are undefined while they load. With `byDay`, their times are calendar dates. `limits`
 * are values to rule a line at, and `action` stands in the caption.
 */
export function timeChart(channel, points, { byDay, limits, action }) {
  const { id, name, unit, latest } = channel;
  const point = pickedPoint(id, points);
  const when = (one) => (one.end ? span(one.start, one.end) : (byDay ? day : moment)(one.time));
  const spread = point?.min < point?.max ? ` · ${number(point.min)} to ${number(point.max)}` : "";
  return h(
    "figure",
    { class: "card chart", key: id },
    h(
      "figcaption",
      null,
      h("h3", null, name),
      h("strong", null, number((point ?? latest).value), " ", h("small", null, unit)),
      h("p", null, point ? when(point) + spread : (byDay ? day : ago)(latest.at)),
      action,
    ),
    points?.length
      ? lines(channel, points, point, { when, limits, breakAtGaps: !byDay })
      : h("p", { class: "plot empty" }, points ? "No readings in this range." : "Loading…"),
  );
}

function lines({ id, name, unit }, points, point, { when, limits, breakAtGaps }) {
  const times = timeAxis(points[0].time, Math.max(points.at(-1).time, Date.now()));
  const values = valueAxis(
    Math.min(...limits, ...points.map(({ min }) => min)),
    Math.max(...limits, ...points.map(({ max }) => max)),
  );
  const place = ({ time }) => times.place(time);
  const y = (value) => percent(depth(values, value));
  const trace = (run, field) =>
    run.map((one) => `${place(one).toFixed(2)},${depth(values, one[field]).toFixed(2)}`).join(" ");
  const dot = (one, r) => h("circle", { cx: percent(place(one)), cy: y(one.value), r });
  const upright = (name, x) =>
    h("line", { class: name, x1: percent(x), x2: percent(x), y2: "100%" });
  const speak = (one) => `${number(one.value)} ${unit ?? ""}, ${when(one)}`;
  const current = point ?? points.at(-1);
  const runs = breakAtGaps ? unbrokenRuns(points) : [points];
  const dotted =
    points.length <= MOST_DOTS ? points : runs.filter((run) => run.length === 1).flat();

  return plot(
    values,
    reader({ id, label: `${name} over time`, points, current, place, speak }),
    times.ticks.map(({ value, label }) => [
      upright("grid", times.place(value)),
      tickLabel(times.place(value), label),
    ]),
    limits.map((limit) => h("line", { class: "limit", x2: "100%", y1: y(limit), y2: y(limit) })),
    h(
      "svg",
      { viewBox: "0 0 100 100", preserveAspectRatio: "none" },
      runs.map((run) => [
        h("polygon", {
          class: "band",
          points: `${trace(run, "max")} ${trace(run.toReversed(), "min")}`,
        }),
        h("polyline", { class: "trace", points: trace(run, "value") }),
      ]),
    ),
    dotted.map((one) => dot(one, 2)),
    point && [upright("cursor", place(point)), dot(point, 4)],
  );
}

/** No line is drawn across a silence much longer than the usual pause between readings. */
function unbrokenRuns(points) {
  const pauses = points.slice(1).map(({ time }, index) => time - points[index].time);
  const usual = pauses.toSorted((a, b) => a - b)[Math.floor(pauses.length * 0.75)];
  const runs = [[points[0]]];
  for (const [index, pause] of pauses.entries()) {
    if (pause > usual * GAP_FACTOR) runs.push([]);
    runs.at(-1).push(points[index + 1]);
  }
  return runs;
}
