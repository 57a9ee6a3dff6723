// Commands and how far they have come, whoever gave them: read once, then kept by their stream.

import { kindName, words } from "../format.js";
import { tell } from "./answers.js";
import { changed, state, update } from "./store.js";

const SETTLED_KEPT = 20;
const LOOKED_BACK = 200; // Most of them may be rounds of scheduled reads.
const SCHEDULE = "scheduled reads";

export const OPERATION_FIELDS = `
  fragment OperationFields on Operation {
    id kind status done requestedBy createdAt notBefore contradicted
    error { message }
    progress { total done failed uncertain }
    device { id name }
    source { name }
  }`;
const LIST = `
  query Operations($filter: OperationFilter, $first: Int, $after: String) {
    operations(filter: $filter, first: $first, after: $after) {
      nodes { ...OperationFields }
      pageInfo { hasNextPage endCursor }
    }
  } ${OPERATION_FIELDS}`;
// Asked of recharges alone: the input of a read names every meter, and can be very long.
const INPUT = `query Input($id: ID!) { node(id: $id) { ... on Operation { input } } }`;
const EVENTS = `
  subscription OperationEvents($after: String) {
    operationEvents(after: $after) { cursor operation { ...OperationFields } }
  } ${OPERATION_FIELDS}`;

/** An UNCERTAIN operation is done, but a late report or a person can still settle it. */
export const UNSETTLED = ["QUEUED", "ACCEPTED", "RUNNING", "UNCERTAIN"];
export const isPayment = ({ kind }) => ["meterRecharge", "meterAccountOpen"].includes(kind);
/** A change to many is RUNNING once one part has ended, even if that was only canceled. */
export const isForLater = ({ status, notBefore }) =>
  ["QUEUED", "RUNNING"].includes(status) && Date.parse(notBefore) > Date.now();
export const isUnsettled = (operation) => UNSETTLED.includes(operation.status);

async function read(session) {
  const [latest, unsettled] = await Promise.all([
    session.all(LIST, {}, LOOKED_BACK),
    session.all(LIST, { filter: { statuses: UNSETTLED } }),
  ]);
  return [...latest.nodes.reverse(), ...unsettled.nodes];
}

export async function watchOperations(session, after) {
  const found = await read(session);
  state.given.clear(); // A new stream may never say how they ended.
  const operations = new Map(found.map((operation) => [operation.id, operation]));
  prune(operations);
  update({ operations });
  for (const operation of operations.values()) findAmount(session, operation);
  session.subscribe({ query: EVENTS, after, onEvent: ({ operation }) => follow(operation) });
}

/** Takes only their devices' names, since the stream may be ahead in all else. */
export async function followDevices(session) {
  if (![...state.operations.values()].some(({ device }) => device)) return;
  for (const { id, device } of await read(session)) {
    if (device && state.operations.has(id)) state.operations.get(id).device = device;
  }
}

/** For a mutation's answer, which the stream may already have overtaken. Gives the newer one. */
export function adopt(operation) {
  if (!state.operations.has(operation.id)) follow(operation);
  return state.operations.get(operation.id) ?? operation;
}

/** Those that are unsettled first, and then the newest. */
export function knownOperations() {
  return [...state.operations.values()].sort(
    (a, b) => isUnsettled(b) - isUnsettled(a) || Date.parse(b.createdAt) - Date.parse(a.createdAt),
  );
}

/** Of a source's scheduled reads only the last round stays, or they would push out all else. */
function prune(operations) {
  const kept = new Set();
  // A Map keeps the order of insertion, so this begins with the one that changed last.
  for (const operation of [...operations.values()].reverse()) {
    if (isUnsettled(operation)) continue;
    const slot = operation.requestedBy === SCHEDULE ? operation.source?.name : operation.id;
    if (kept.has(slot) || kept.size === SETTLED_KEPT) operations.delete(operation.id);
    else kept.add(slot);
  }
}

/** Its status is shown meanwhile, and if this fails. The next event then tries again. */
async function findAmount(session, { id, kind, amount }) {
  if (!isPayment({ kind }) || amount) return;
  const reply = await session.query(INPUT, { id }).catch(() => null);
  const operation = state.operations.get(id);
  if (!operation || !reply?.data?.node) return;
  operation.amount = reply.data.node.input.amount;
  changed();
}

function follow(operation) {
  operation.amount = state.operations.get(operation.id)?.amount;
  findAmount(state.session, operation);
  state.operations.delete(operation.id);
  state.operations.set(operation.id, operation);
  if (operation.done) prune(state.operations);
  if (operation.done && operation.requestedBy === state.caller?.name) {
    state.announcement = `${kindName(operation.kind)}: ${words(operation.status)}`;
  }
  for (const { operations } of state.given.values()) {
    if (operations.get(operation.kind)?.id === operation.id)
      operations.set(operation.kind, operation);
  }
  tell(operation.id);
  if (isPayment(operation)) tell("payments");
  changed();
}
