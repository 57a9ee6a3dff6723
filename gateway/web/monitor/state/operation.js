// The open operation, and those of its parts that need a look.

import { answer, paged } from "./answers.js";
import { DEVICE_FIELDS } from "./list.js";
import { OPERATION_FIELDS } from "./operations.js";
import { state } from "./store.js";

const OPERATION = `
  query Operation($id: ID!) {
    operation(id: $id) {
      ...OperationFields
      waitReason vendorStatus expiresAt doneAt idempotencyKey
      parent { id }
      resolution { carriedOut note resolvedBy resolvedAt }
    }
  } ${OPERATION_FIELDS}`;
// By itself, since it never changes, and may name ten thousand meters.
const INPUT = `query OperationInput($id: ID!) { operation(id: $id) { input } }`;
const PARTS = `
  query Parts($id: ID!, $statuses: [OperationStatus!], $first: Int, $after: String) {
    operations(filter: { parentId: $id, statuses: $statuses }, first: $first, after: $after) {
      nodes {
        id status notBefore waitReason error { message }
        device { ...DeviceFields }
        target { ... on Channel { name } }
      }
      totalCount
      pageInfo { hasNextPage endCursor }
    }
  } ${DEVICE_FIELDS}`;

export const NOT_DONE = ["FAILED", "EXPIRED", "CANCELED"];

export const openOperation = (id) => answer(OPERATION, { id }, { seconds: 3, topics: [id] });

export const inputOf = (id) => answer(INPUT, { id }, { seconds: 3600 }).data?.operation?.input;

export const partsOf = (id, statuses) =>
  paged(PARTS, { id, statuses }, { step: 20, seconds: 5, topics: [id] });

export async function devicesNotDone(id) {
  const { nodes } = await state.session.all(PARTS, { id, statuses: NOT_DONE });
  return nodes.map((part) => part.device).filter(Boolean);
}
