import { h } from "../dom.js";

/** A column that a narrow pane does without. */
export const optional = (text) => ({ text, class: "optional" });

/** A first column of a set width, so that tables above each other line up. */
export const leading = (text) => ({ text, class: "leading" });

export const figures = (text) => ({ text, class: "number" });

/** Each row is an array of cells, or `{ key, cells }` where rows come and go. */
export function table(headings, rows) {
  const line = (tag, cells, key) =>
    h(
      "tr",
      { key },
      cells.map((cell, index) => h(tag, { class: headings[index].class }, cell)),
    );
  const titles = headings.map((one) => one.text ?? one);
  const body = rows.map((row) => line("td", row.cells ?? row, row.key));
  return h(
    "div",
    { class: "card" },
    h("table", null, h("thead", null, line("th", titles)), h("tbody", null, body)),
  );
}
