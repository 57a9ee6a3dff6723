// A question whose yes gives a command.

import { go, operationHref } from "../../route.js";
import { randomKey, send, showAt } from "../../state/commands.js";
import { state } from "../../state/store.js";
import { field } from "../forms.js";
import { ask } from "./dialog.js";

/**
 * `variables(fields)` may be asynchronous. The outcome shows on the page of the device `at`, or
 * else on the operation's own. One key serves every try, so a lost answer cannot double it.
 */
export function askToSend(document, variables, { at, ...question }) {
  const idempotencyKey = randomKey();
  async function submit(fields) {
    const options = fields.notBefore ? { notBefore: new Date(fields.notBefore) } : null;
    const outcome = await send(document, { ...(await variables(fields)), idempotencyKey, options });
    if (!outcome.operation) return outcome.refusals;
    showAt(at ?? outcome.operation.id, outcome);
    // A late answer must not take the operator from other work, or close their next question.
    const isAwaited = state.dialog?.submit === submit;
    if (!at && isAwaited) go(operationHref(outcome.operation.id));
    return [];
  }
  ask({ ...question, submit, onRepeating: "Sending it again from here cannot do it twice." });
}

export function notBeforeField() {
  const oncheck = (text) =>
    text && new Date(text) < Date.now() && "That time has passed. Leave it empty to send it now.";
  return field("Not before (leave empty for now)", "notBefore", {
    type: "datetime-local",
    oncheck,
  });
}
