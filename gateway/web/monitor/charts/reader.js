// Reading one point of a chart, with the pointer or the arrow keys.

import { changed } from "../state/store.js";

/** The point being read: `{ id, time }`. */
let picked = null;

function pick(id, point) {
  picked = point ? { id, time: point.time } : null;
  changed();
}

export const pickedPoint = (id, points) =>
  picked?.id === id ? points?.find(({ time }) => time === picked.time) : undefined;

/**
 * Props for a chart's SVG. To a screen reader it is a slider, which steps through the points and
 * speaks each. `place(point)` runs from 0 to 100 across the chart.
 */
export function reader({ id, label, points, current, place, speak }) {
  const index = points.indexOf(current);
  function onpointermove({ clientX, currentTarget }) {
    const { left, width } = currentTarget.getBoundingClientRect();
    const distance = (point) => Math.abs(place(point) - (100 * (clientX - left)) / width);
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
    "aria-label": label,
    "aria-valuemin": 0,
    "aria-valuemax": points.length - 1,
    "aria-valuenow": index,
    "aria-valuetext": speak(current),
    onkeydown,
    onpointermove,
    onpointerdown: onpointermove,
    onpointerleave: ({ pointerType }) => pointerType === "mouse" && pick(id, null),
    onblur: () => pick(id, null),
  };
}
