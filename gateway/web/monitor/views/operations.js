import { h } from "../dom.js";
import { number, words } from "../format.js";
import { deviceHref } from "../route.js";
import { isUnsettled, knownOperations } from "../state/operations.js";
import { age, dotted, empty, section, status } from "./parts.js";

const MOST_SHOWN = 100;
const TONES = {
  QUEUED: "busy",
  ACCEPTED: "busy",
  RUNNING: "busy",
  SUCCEEDED: "good",
  PARTIALLY_SUCCEEDED: "warning",
  UNCERTAIN: "warning",
  FAILED: "critical",
};

export function operationsPanel() {
  const operations = knownOperations();
  const unsettled = operations.filter(isUnsettled).length;
  const items = operations.slice(0, MOST_SHOWN).map(operationItem);
  return section(
    "Operations",
    unsettled > 0 && h("span", { class: "tally" }, `${number(unsettled)} open`),
    h(
      "div",
      { class: "scroller", tabindex: 0 },
      items.length ? h("ul", { class: "feed" }, items) : empty("No commands yet."),
      operations.length > MOST_SHOWN &&
        empty(`And ${number(operations.length - MOST_SHOWN)} more.`),
    ),
  );
}

export function operationItem(operation) {
  const { id, kind, device, source, requestedBy, createdAt, progress, done, error } = operation;
  const target = device ? h("a", { href: deviceHref(device.id) }, device.name) : source?.name;
  const state = status(TONES[operation.status] ?? "quiet", words(operation.status));
  return h(
    "li",
    { key: id, class: "operation" },
    h("header", null, h("strong", null, words(kind)), state),
    h("p", { class: "muted" }, dotted(target, requestedBy, age(createdAt))),
    progress.total > 1 && parts(progress, done),
    h("p", null, meaning(operation)),
    error && h("p", { class: "muted" }, error.message),
  );
}

function parts({ total, done, failed, uncertain }, finished) {
  const text = dotted(
    `${number(done)} of ${number(total)} done`,
    failed && `${number(failed)} failed`,
    uncertain && `${number(uncertain)} uncertain`,
  );
  const bar = h("progress", { max: total, value: done, "aria-label": "Parts done" });
  return [!finished && bar, h("p", { class: "muted" }, text)];
}

/** Only SUCCEEDED means paid, and UNCERTAIN means neither paid nor unpaid. */
function meaning({ kind, status, done, amount = "The amount" }) {
  if (kind !== "meterRecharge") {
    return status === "UNCERTAIN" && "It may or may not have been carried out.";
  }
  if (status === "SUCCEEDED") return `${amount} paid.`;
  if (status === "UNCERTAIN") {
    return `${amount} may or may not be on the meter. Do not pay again until this is settled.`;
  }
  return `${amount} ${done ? "was not paid" : "is not paid yet"}.`;
}
