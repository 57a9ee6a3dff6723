// How an alert is shown in a list.

import { h } from "../dom.js";
import { words } from "../format.js";
import { operationHref } from "../route.js";
import { acknowledge, isTakenUp } from "../state/alerts.js";
import { may } from "../state/store.js";
import { ask } from "./dialogs/dialog.js";
import { field } from "./forms.js";
import { age, deviceLink, status } from "./parts.js";

export const alertName = ({ rule, kind }) => rule?.name ?? words(kind);

/** With `atDevice`, it is on its device's own page, and need not name that. */
export function alertItem(alert, { atDevice = false } = {}) {
  const { id, severity, message, raisedAt, device, source, operation } = alert;
  const spoken = h("span", { class: "unseen" }, `${words(severity)}: `);
  const tone = severity.toLowerCase();
  const onclick = () => askToAcknowledge(alert);
  return h(
    "li",
    { key: id, class: `alert ${tone} ${isTakenUp(alert) ? "taken-up" : ""}` },
    h("header", null, status(tone, spoken, alertName(alert)), age(raisedAt)),
    !atDevice && h("p", { class: "whose" }, device ? deviceLink(device) : source?.name),
    h("p", { class: "muted" }, message),
    isTakenUp(alert) && h("p", { class: "muted" }, acknowledgement(alert)),
    h(
      "p",
      { class: "actions" },
      operation &&
        h("a", { class: "button small", href: operationHref(operation.id) }, "Look into it"),
      !isTakenUp(alert) &&
        may("OPERATE") &&
        h("button", { class: "small", onclick }, "Acknowledge…"),
    ),
  );
}

function acknowledgement({ acknowledgedBy: who, acknowledgedAt, acknowledgementNote: note }) {
  return ["Acknowledged", who && ` by ${who}`, " ", age(acknowledgedAt), note ? `: ${note}` : "."];
}

function askToAcknowledge(alert) {
  ask({
    title: `Acknowledge “${alertName(alert)}”${alert.device ? ` at ${alert.device.name}` : ""}?`,
    body: () => [
      h("p", null, alert.message),
      h("p", { class: "muted" }, "Others will see that you have it. It stays open while it holds."),
      field("Note, if any", "note", { autofocus: true }),
    ],
    action: "Acknowledge",
    submit: ({ note }) => acknowledge(alert.id, note || null),
  });
}
