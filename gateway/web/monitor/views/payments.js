// How payments are listed.

import { h } from "../dom.js";
import { minute, money } from "../format.js";
import { operationHref } from "../route.js";
import { isTenant } from "../state/store.js";
import { mayPay, operationStatus, whyWaiting } from "./operations.js";
import { aside, deviceLink, dotted, status } from "./parts.js";
import { figures, leading, optional, table } from "./table.js";

/** With `atMeter`, they are on their meter's own page, and need not name that. */
export function paymentTable(payments, { atMeter = false } = {}) {
  const isOwn = isTenant();
  const columns = [
    atMeter ? [leading("Requested"), requested] : [leading("Meter"), whose],
    !atMeter && [optional("Requested"), requested],
    ["Status", outcome],
    atMeter && !isOwn && [optional("By"), (one) => one.requestedBy],
    [figures("Amount"), (one) => money(one.amount, one.currency)],
  ].filter(Boolean);
  return table(
    columns.map(([heading]) => heading),
    payments.map((one) => ({ key: one.operation.id, cells: columns.map(([, cell]) => cell(one)) })),
  );
}

const requested = ({ createdAt }) => h("time", { datetime: createdAt }, minute(createdAt));

function whose({ meter, meterNumber, accountNumber }) {
  const account = accountNumber && `Account ${accountNumber}`;
  return [meter ? deviceLink(meter) : meterNumber, aside(dotted(account, !meter && "removed"))];
}

function outcome(payment) {
  const operation = { ...payment.operation, status: payment.status };
  const { id, error, contradicted, waitReason } = operation;
  const shown = operationStatus(operation);
  if (isTenant()) return shown;
  return [
    h("a", { class: "plain", href: operationHref(id) }, shown),
    payment.status === "UNCERTAIN"
      ? mayPay() && h("a", { class: "button small", href: operationHref(id) }, "Settle…")
      : error && aside(error.message),
    waitReason && aside(whyWaiting(operation)),
    contradicted && aside(status("critical", "The vendor has since shown otherwise")),
  ];
}
