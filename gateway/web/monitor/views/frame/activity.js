// The pane of open alerts and recent operations.

import { h } from "../../dom.js";
import { number } from "../../format.js";
import { openAlerts } from "../../state/alerts.js";
import { isUnsettled, knownOperations } from "../../state/operations.js";
import { alertItem } from "../alerts.js";
import { operationItem } from "../operations.js";
import { empty, section, shortener, tally } from "../parts.js";

const fewAlerts = shortener(50);
const fewOperations = shortener(50);

function feed([items, more], draw, none) {
  const list = h(
    "ul",
    { class: "feed" },
    items.map((item) => draw(item)),
  );
  return h("div", { class: "scroller", tabindex: 0 }, items.length ? list : empty(none), more);
}

export function alertsPanel() {
  const alerts = openAlerts();
  return section("Alerts", tally(alerts.length), feed(fewAlerts(alerts), alertItem, "All clear."));
}

export function operationsPanel() {
  const operations = knownOperations();
  const unsettled = operations.filter(isUnsettled).length;
  return section(
    "Operations",
    unsettled > 0 && h("span", { class: "tally" }, `${number(unsettled)} open`),
    feed(fewOperations(operations), operationItem, "No commands yet."),
  );
}
