import { h } from "../dom.js";
import { number, words } from "../format.js";
import { deviceHref } from "../route.js";
import { openAlerts } from "../state/alerts.js";
import { changed } from "../state/store.js";
import { age, empty, section, status, tally } from "./parts.js";

const STEP = 50;
let most = STEP;

function showMore() {
  most += STEP;
  changed();
}

export function alertsPanel() {
  const alerts = openAlerts();
  const rest = alerts.length - most;
  return section(
    "Alerts",
    tally(alerts.length),
    h(
      "div",
      { class: "scroller" },
      alerts.length
        ? h("ul", { class: "feed" }, alerts.slice(0, most).map(item))
        : empty("All clear."),
      rest > 0 &&
        h("button", { class: "more", onclick: showMore }, `Show more (${number(rest)} left)`),
    ),
  );
}

function item({ id, kind, severity, message, raisedAt, device, source }) {
  const spoken = h("span", { class: "unseen" }, `${words(severity)}: `);
  return h(
    "li",
    { key: id },
    h("header", null, status(severity.toLowerCase(), spoken, words(kind)), age(raisedAt)),
    h("p", null, device ? h("a", { href: deviceHref(device.id) }, device.name) : source?.name),
    h("p", { class: "muted" }, message),
  );
}
