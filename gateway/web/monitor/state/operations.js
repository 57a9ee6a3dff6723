// Commands and how far they have come, whoever gave them: read once, then kept by their stream.

import { words } from "../format.js";
import { changed, state, update } from "./store.js";

const SETTLED_KEPT = 20;

export const OPERATION_FIELDS = `
  fragment OperationFields on Operation {
    id kind status done input requestedBy createdAt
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
const EVENTS = `
  subscription OperationEvents($after: String) {
    operationEvents(after: $after) { cursor operation { ...OperationFields } }
  } ${OPERATION_FIELDS}`;

/** An UNCERTAIN operation is done, but a late report or a person can still settle it. */
const UNSETTLED = ["QUEUED", "ACCEPTED", "RUNNING", "UNCERTAIN"];
export const isUnsettled = (operation) => UNSETTLED.includes(operation.status);

export async function watchOperations(session, after) {
  const [latest, unsettled] = await Promise.all([
    session.all(LIST, {}, SETTLED_KEPT),
    session.all(LIST, { filter: { statuses: UNSETTLED } }),
  ]);
  const found = [...latest.nodes.reverse(), ...unsettled.nodes];
  update({ operations: new Map(found.map((operation) => [operation.id, operation])) });
  session.subscribe({ query: EVENTS, after, onEvent: ({ operation }) => follow(operation) });
}

/** For a mutation's answer, which the stream may already have overtaken. */
export function adopt(operation) {
  if (!state.operations.has(operation.id)) follow(operation);
}

/** Those that are unsettled first, and then the newest. */
export function knownOperations() {
  return [...state.operations.values()].sort(
    (a, b) => isUnsettled(b) - isUnsettled(a) || Date.parse(b.createdAt) - Date.parse(a.createdAt),
  );
}

function follow(operation) {
  // A Map keeps the order of insertion, so the first settled ones are the longest unchanged.
  state.operations.delete(operation.id);
  state.operations.set(operation.id, operation);
  if (operation.done) {
    const settled = [...state.operations.values()].filter((one) => !isUnsettled(one));
    for (const { id } of settled.slice(0, -SETTLED_KEPT)) state.operations.delete(id);
  }
  if (operation.done && operation.requestedBy === state.caller?.name) {
    state.announcement = `${words(operation.kind)}: ${words(operation.status)}`;
  }
  const { detail } = state;
  if (detail?.command?.operation?.id === operation.id) detail.command.operation = operation;
  if (detail && operation.done && operation.device?.id === detail.id) detail.refresh();
  changed();
}
