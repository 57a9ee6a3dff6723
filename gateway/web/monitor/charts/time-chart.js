// One channel over time. Everything is placed in percent, so the chart fits any width with no
// measuring, and its text is never stretched. The pointer or the arrow keys pick a point to read.

import { h } from "../dom.js";
import { ago, day, moment, number } from "../format.js";
import { changed } from "../state/store.js";
import { timeAxis, valueAxis } from "./axes.js";

const MOST_DOTS = 40;
const GAP_FACTOR = 5;

/** The point being read: `{ id, time }`. */
let picked = null;

function pick(id, point) {
  picked = point ? { id, time: point.time } : null;
  changed();
}

/** `points` are undefined while they load. With `byDay`, their times are calendar dates. */
export function timeChart(channel, points, { byDay }) {
  const { id, name, unit, latest } = channel;
  const point = picked?.id === id ? points?.find(({ time }) => time === picked.time) : undefined;
  const when = byDay ? day : moment;
  const spread = point?.min < point?.max ? ` · ${number(point.min)} to ${number(point.max)}` : "";
  return h(
    "figure",
    { class: "card chart", key: id },
    h(
      "figcaption",
      null,
      h("h3", null, name),
      h("strong", null, number((point ?? latest).value), " ", h("small", null, unit)),
      h("p", null, point ? when(point.time) + spread : (byDay ? day : ago)(latest.at)),
    ),
    points?.length
      ? plot(channel, points, point, { when, breakAtGaps: !byDay })
      : h("p", { class: "plot empty" }, points ? "No readings in this range." : "Loading…"),
  );
}

function plot(channel, points, point, { when, breakAtGaps }) {
  const times = timeAxis(points[0].time, Math.max(points.at(-1).time, Date.now()));
  const values = valueAxis(
    Math.min(...points.map(({ min }) => min)),
    Math.max(...points.map(({ max }) => max)),
  );
  const x = (time) => times.place(time).toFixed(2);
  const y = (value) => (100 - values.place(value)).toFixed(2);
  const trace = (run, field) => run.map((one) => `${x(one.time)},${y(one[field])}`).join(" ");
  const dot = ({ time, value }, r) => h("circle", { cx: `${x(time)}%`, cy: `${y(value)}%`, r });
  const runs = breakAtGaps ? unbrokenRuns(points) : [points];
  const dotted =
    points.length <= MOST_DOTS ? points : runs.filter((run) => run.length === 1).flat();

  return h(
    "div",
    { class: `plot ${values.ticks.some(({ label }) => label.length > 6) ? "long-labels" : ""}` },
    h(
      "svg",
      reader(channel, points, point ?? points.at(-1), times, when),
      values.ticks.map(({ value, label }) => [
        h("line", { class: "grid", x2: "100%", y1: `${y(value)}%`, y2: `${y(value)}%` }),
        h("text", { x: -6, y: `${y(value)}%`, dy: 4, "text-anchor": "end" }, label),
      ]),
      times.ticks.map(({ value, label }) => [
        h("line", { class: "grid", x1: `${x(value)}%`, x2: `${x(value)}%`, y2: "100%" }),
        h("text", { x: `${x(value)}%`, y: "100%", dy: 16, "text-anchor": "middle" }, label),
      ]),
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
      point && [
        h("line", {
          class: "cursor",
          x1: `${x(point.time)}%`,
          x2: `${x(point.time)}%`,
          y2: "100%",
        }),
        dot(point, 4),
      ],
    ),
  );
}

/** To a screen reader the plot is a slider, which steps through the points and speaks each. */
function reader({ id, name, unit }, points, current, times, when) {
  const index = points.indexOf(current);
  function onpointermove({ clientX, currentTarget }) {
    const { left, width } = currentTarget.getBoundingClientRect();
    const distance = ({ time }) => Math.abs(times.place(time) - (100 * (clientX - left)) / width);
    pick(
      id,
      points.reduce((best, one) => (distance(one) < distance(best) ? one : best)),
    );
  }
  function onkeydown(event) {
    const steps = { ArrowLeft: index - 1, ArrowRight: index + 1, Home: 0, End: points.length - 1 };
    const next = points[steps[event.key]];
    if (!next) return;
    event.preventDefault();
    pick(id, next);
  }
  return {
    role: "slider",
    tabindex: 0,
    "aria-label": `${name} over time`,
    "aria-valuemin": 0,
    "aria-valuemax": points.length - 1,
    "aria-valuenow": index,
    "aria-valuetext": `${number(current.value)} ${unit ?? ""}, ${when(current.time)}`,
    onkeydown,
    onpointermove,
    onpointerdown: onpointermove,
    onpointerleave: ({ pointerType }) => pointerType === "mouse" && pick(id, null),
    onblur: () => pick(id, null),
  };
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
