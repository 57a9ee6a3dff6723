// A recharge moves money, so it must happen once however often it is sent. Each confirmed recharge
// gets one idempotency key, which is saved before the first send and kept until the gateway has
// answered. Every retry, after a reload too, sends that key and so gets the same operation.

import { TIMEOUT_MS } from "../api/request.js";
import { attempt, PAYLOAD_FIELDS, randomKey, send, showAt } from "./commands.js";
import { adopt, OPERATION_FIELDS } from "./operations.js";
import { changed, state } from "./store.js";

const RECHARGE = `
  mutation Recharge(
    $meterId: ID!, $amount: Decimal!, $unitPrice: Decimal, $idempotencyKey: String!
  ) {
    meterRecharge(
      meterId: $meterId, amount: $amount, unitPrice: $unitPrice, idempotencyKey: $idempotencyKey
    ) { ...PayloadFields }
  } ${PAYLOAD_FIELDS}`;
const FIND = `
  query FindRecharge($key: String!) {
    operations(filter: { idempotencyKey: $key }) { nodes { ...OperationFields } }
  } ${OPERATION_FIELDS}`;

/** Refusals that come before anything is stored. After any other error, it may have been. */
const NOT_STORED = [
  "BAD_VARIABLE",
  "FORBIDDEN",
  "RATE_LIMITED",
  "UNAUTHENTICATED",
  "TOKEN_EXPIRED",
];

// Idempotency keys belong to a caller: from another one, the same key would pay again.
const slot = (meterId) => `intertie.recharge ${state.caller.name} ${meterId}`;

/** The meter's confirmed recharge that has had no answer yet, or null. */
export function unansweredRecharge(meterId) {
  return JSON.parse(localStorage.getItem(slot(meterId)));
}

/** Some tab still waits for it. It may yet arrive, so the gateway's not having it proves nothing. */
export const isOnItsWay = (saved) => saved.awaitedUntil > Date.now();

/** The amount and the price are strings, since money is never a float. */
export async function recharge(meterId, amount, unitPrice) {
  if (unansweredRecharge(meterId)) {
    const message = `The recharge of ${amount} was not sent, because one from another tab had no answer yet.`;
    return showAt(meterId, { refusals: [message] });
  }
  const saved = { meterId, amount, unitPrice, idempotencyKey: randomKey() };
  localStorage.setItem(slot(meterId), JSON.stringify(saved));
  await pay(saved, (error) => NOT_STORED.includes(error.code));
}

/** A retry that is turned away says nothing of the first attempt, so no error ends the matter. */
export async function retryRecharge(saved) {
  await pay(saved, () => false);
}

/** Sends nothing. It is forgotten only once the gateway has said whether it has it. */
export async function dropRecharge(saved) {
  const name = slot(saved.meterId);
  if (isOnItsWay(unansweredRecharge(saved.meterId) ?? saved)) return changed();
  await attempt(saved.meterId, async () => {
    const { data } = await state.session.query(FIND, { key: saved.idempotencyKey });
    const [operation] = data.operations.nodes;
    replace(name, saved, null);
    const message = operation
      ? `The recharge of ${saved.amount} had been stored all the same.`
      : `The gateway has no recharge of ${saved.amount} from this page, and none was sent now.`;
    return { operation: operation && adopt(operation), warnings: [message] };
  });
}

async function pay(saved, provesNotStored) {
  const { meterId, amount, unitPrice, idempotencyKey } = saved;
  const name = slot(meterId);
  if (!replace(name, saved, { ...saved, awaitedUntil: Date.now() + TIMEOUT_MS })) return;
  const variables = { meterId, amount, unitPrice, idempotencyKey };
  const error = await attempt(meterId, () => send(RECHARGE, variables));
  replace(name, saved, !error || provesNotStored(error) ? null : saved);
}

/** Does nothing, and gives false, if another tab has dealt with that recharge meanwhile. */
function replace(name, { idempotencyKey }, next) {
  changed();
  if (JSON.parse(localStorage.getItem(name))?.idempotencyKey !== idempotencyKey) return false;
  if (next) localStorage.setItem(name, JSON.stringify(next));
  else localStorage.removeItem(name);
  return true;
}
