// What line and bar charts share. Everything is placed in percent, so a chart fits any width with
// no measuring, and its text is never stretched.

import { h } from "../dom.js";

export const percent = (share) => `${share.toFixed(2)}%`;

/** How far down the plot a value lies. */
export const depth = (values, value) => 100 - values.place(value);

export function plot(values, props, ...marks) {
  const grid = values.ticks.map(({ value, label }) => {
    const y = percent(depth(values, value));
    return [
      h("line", { class: "grid", x2: "100%", y1: y, y2: y }),
      h("text", { x: -6, y, dy: 4, "text-anchor": "end" }, label),
    ];
  });
  const longest = Math.max(...values.ticks.map(({ label }) => label.length));
  const room = longest > 6 ? "long-labels" : longest > 4 ? "wider-labels" : "";
  return h("div", { class: `plot ${room}` }, h("svg", props, grid, marks));
}

export const tickLabel = (x, text, props) =>
  h("text", { x: percent(x), y: "100%", dy: 16, "text-anchor": "middle", ...props }, text);
