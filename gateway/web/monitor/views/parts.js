// Small pieces that several views share. A tone is "good", "warning", "critical", "busy" or "quiet".

import { h } from "../dom.js";
import { ago, moment, number } from "../format.js";
import { isCritical } from "../state/alerts.js";
import { isInSync } from "../state/sync.js";

/** Each tone has a shape of its own as well as a colour, and always comes with words. */
export const status = (tone, ...text) => h("span", { class: `status ${tone}` }, text);

export const notice = (tone, ...text) => h("p", { class: `notice ${tone}` }, text);

export const empty = (text) => h("p", { class: "empty" }, text);

export const age = (time) => h("time", { datetime: time, title: moment(time) }, ago(time));

export const dotted = (...parts) =>
  parts.filter(Boolean).map((part, index) => [index > 0 && " · ", part]);

export const tally = (amount) => h("span", { class: "tally" }, number(amount));

export const worstTone = (alerts) => (alerts.some(isCritical) ? "critical" : "warning");

export function syncStatus(nodeOrSensor) {
  return isInSync(nodeOrSensor) ? status("good", "In sync") : status("busy", "Out of sync");
}

export function section(title, aside, ...content) {
  return h(
    "section",
    { key: title, "aria-label": title },
    h("header", null, h("h2", null, title), aside),
    content,
  );
}

/** Each row is an array of cells. */
export function table(headings, rows) {
  const line = (tag, cells) =>
    h(
      "tr",
      null,
      cells.map((cell) => h(tag, null, cell)),
    );
  const head = h("thead", null, line("th", headings));
  const body = h(
    "tbody",
    null,
    rows.map((cells) => line("td", cells)),
  );
  return h("div", { class: "card" }, h("table", null, head, body));
}

/** Calls `submit` with the form's fields by name, and the form, once the browser finds it valid. */
export function form(props, submit, ...children) {
  function onsubmit(event) {
    event.preventDefault();
    submit(Object.fromEntries(new FormData(event.target)), event.target);
  }
  return h("form", { ...props, onsubmit }, children);
}
