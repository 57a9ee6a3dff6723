// How an operation is shown in a list, and what its status means.

import { h } from "../dom.js";
import { kindName, minute, number, words } from "../format.js";
import { operationHref } from "../route.js";
import { isForLater, isPayment } from "../state/operations.js";
import { may, state } from "../state/store.js";
import { askToCancel } from "./dialogs/operations.js";
import { age, deviceLink, dotted, status } from "./parts.js";

const TONES = {
  QUEUED: "busy",
  ACCEPTED: "busy",
  RUNNING: "busy",
  SUCCEEDED: "good",
  PARTIALLY_SUCCEEDED: "warning",
  UNCERTAIN: "warning",
  FAILED: "critical",
};

export function operationStatus(operation) {
  if (isForLater(operation)) return status("quiet", "Scheduled");
  return status(TONES[operation.status] ?? "quiet", words(operation.status));
}

export const mayPay = () => may("PAY") || may("RECHARGE");

/** It needs the command's own scope, which the graph does not give. The gateway has the last word. */
export const mayIntervene = (operation) =>
  isPayment(operation) ? mayPay() : ["OPERATE", "PAY", "ADMIN"].some(may);

/** With `atDevice`, it is on its device's own page, and need not name that. */
export function operationItem(operation, { atDevice = false } = {}) {
  const { id, kind, device, source, requestedBy, createdAt, progress, done, error } = operation;
  const title = h("a", { href: operationHref(id) }, kindName(kind));
  return h(
    "li",
    { key: id, class: "operation" },
    h("header", null, title, operationStatus(operation)),
    h(
      "p",
      { class: "muted" },
      dotted(
        !atDevice && (device ? deviceLink(device) : source?.name),
        requestedBy,
        age(createdAt),
      ),
    ),
    progress.total > 1 && !isForLater(operation) && progressOf(operation),
    h("p", null, meaning(operation)),
    !done && h("p", null, whyWaiting(operation)),
    error && h("p", { class: "muted" }, error.message),
    mayIntervene(operation) && h("p", { class: "actions" }, action(operation)),
  );
}

function action(operation) {
  if (operation.status === "UNCERTAIN") {
    return h("a", { class: "button small", href: operationHref(operation.id) }, "Settle…");
  }
  const onclick = () => askToCancel(operation);
  const isRound = operation.requestedBy === "scheduled reads";
  const props = { class: "small", onclick, disabled: state.lostAt !== null };
  return !operation.done && !isRound && h("button", props, "Cancel…");
}

export function progressOf({ progress: { total, done, failed, uncertain }, done: finished }) {
  const text = dotted(
    `${number(done)} of ${number(total)} done`,
    failed && `${number(failed)} failed`,
    uncertain && `${number(uncertain)} uncertain`,
  );
  const bar = h("progress", { max: total, value: done, "aria-label": "Parts done" });
  return [!finished && bar, h("p", { class: "muted" }, text)];
}

/** The gateway's reason may name another operation by its id, which becomes a link. */
export function whyWaiting(operation) {
  if (isForLater(operation)) return `Set for ${minute(operation.notBefore)}.`;
  const [before, id, after] = (operation.waitReason ?? "").split(/operation ([\w-]{20,})/);
  return [before, id && h("a", { href: operationHref(id) }, "an earlier command"), after];
}

/** Only SUCCEEDED means paid, and UNCERTAIN means neither paid nor unpaid. */
export function meaning({ kind, status, done, contradicted, amount = "The amount" }) {
  if (contradicted) return "The vendor has since shown that this status is wrong.";
  if (!isPayment({ kind })) {
    return status === "UNCERTAIN" && "It may or may not have been carried out.";
  }
  if (status === "SUCCEEDED") return `${amount} paid.`;
  if (status === "UNCERTAIN") {
    return `${amount} may or may not be on the meter. Do not pay again until this is settled.`;
  }
  return `${amount} ${done ? "was not paid" : "is not paid yet"}.`;
}
