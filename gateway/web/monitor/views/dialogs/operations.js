// What a person can do to an operation: cancel it, or settle one that is UNCERTAIN.

import { h } from "../../dom.js";
import { count, kindName } from "../../format.js";
import { tell } from "../../state/answers.js";
import { CANCEL, RESOLVE, send } from "../../state/commands.js";
import { isPayment } from "../../state/operations.js";
import { field, needed } from "../forms.js";
import { ask, inform } from "./dialog.js";

function called({ kind, device, progress, amount }) {
  const whose = device?.name ?? (progress.total > 1 && count(progress.total, "target"));
  const what = amount ? `payment of ${amount}` : kindName(kind).toLowerCase();
  return whose ? `${what} for ${whose}` : what;
}

async function intervene(document, variables) {
  const { refusals, warnings } = await send(document, variables);
  tell(variables.id);
  if (warnings.length) inform("It is not settled yet", warnings);
  return refusals;
}

export function askToCancel(operation) {
  ask({
    title: `Cancel the ${called(operation)}?`,
    body: () =>
      h(
        "p",
        null,
        "What has been carried out already stays. The rest is withdrawn, if the vendor allows it.",
      ),
    dismissal: "Keep it",
    action: "Cancel it",
    tone: "danger",
    submit: () => intervene(CANCEL, { id: operation.id }),
  });
}

export function askToResolve(operation, carriedOut) {
  const verdict = `${carriedOut ? "" : "not "}${isPayment(operation) ? "credited" : "carried out"}`;
  const { uncertain } = operation.progress;
  const forBooks = carriedOut
    ? "Your books will count it as delivered, and the meter's count goes up by one."
    : "Your books may then refund it, or send it again.";
  ask({
    grave: true,
    title: `Settle the ${called(operation)} as ${verdict}?`,
    body: () => [
      h("p", null, `It becomes ${carriedOut ? "Succeeded" : "Failed"}, and that cannot be undone.`),
      isPayment(operation) && h("p", null, forBooks),
      uncertain > 1 && h("p", null, `This goes for all its ${uncertain} uncertain parts.`),
      field("How you know", "note", { oncheck: needed("Say how you know, for the record.") }),
    ],
    action: `Settle as ${verdict}`,
    submit: ({ note }) => intervene(RESOLVE, { id: operation.id, carriedOut, note }),
  });
}
