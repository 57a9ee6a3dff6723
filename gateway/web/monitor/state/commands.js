// Gives a command. Its answer only says that it is stored: the stream tells how it ends.

import { adopt, OPERATION_FIELDS } from "./operations.js";
import { changed, state } from "./store.js";

export const PAYLOAD_FIELDS = `
  fragment PayloadFields on OperationPayload {
    operation { ...OperationFields }
    userErrors { message }
    warnings
  } ${OPERATION_FIELDS}`;
const READ_METER = `
  mutation ReadMeter($id: ID!, $quantity: MeterQuantity!) {
    meterRead(meterIds: [$id], quantities: [$quantity]) { ...PayloadFields }
  } ${PAYLOAD_FIELDS}`;
const SET_INTERVAL = `
  mutation SetInterval($id: ID!, $minutes: Int!) {
    sensorUpdate(sensorIds: [$id], changes: { reportingIntervalMinutes: $minutes }) {
      ...PayloadFields
    }
  } ${PAYLOAD_FIELDS}`;

/** A second press within this time is the rest of a double click. */
export const DOUBLE_CLICK_MS = 600;
let last = { text: "", at: 0 };

export const readMeter = (id, quantity) => giveOnce(READ_METER, { id, quantity });
export const setReportingInterval = (id, minutes) => giveOnce(SET_INTERVAL, { id, minutes });

function giveOnce(mutation, variables) {
  const before = last;
  last = { text: JSON.stringify(variables), at: performance.now() };
  if (last.text !== before.text || last.at - before.at > DOUBLE_CLICK_MS) give(mutation, variables);
}

export function give(mutation, variables) {
  return show(async () => {
    const { operation, userErrors, warnings } = await state.session.mutate(mutation, variables);
    return { operation, messages: [...userErrors.map((error) => error.message), ...warnings] };
  });
}

/** Resolves to what the open device shows of the answer: `{ operation, messages, error }`. */
export async function show(ask) {
  const command = { sending: true, messages: [] };
  state.detail.command = command;
  changed();
  try {
    const { operation, messages } = await ask();
    command.messages = messages;
    if (operation) {
      adopt(operation);
      command.operation = state.operations.get(operation.id);
    }
  } catch (error) {
    Object.assign(command, { error, messages: [error.message] });
  }
  command.sending = false;
  changed();
  return command;
}
