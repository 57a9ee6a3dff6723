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

export const readMeter = (id, quantity) => give(READ_METER, { id, quantity });
export const setReportingInterval = (id, minutes) => give(SET_INTERVAL, { id, minutes });

/** Resolves to what the open device shows of it: `{ operation, messages, error }`. */
export async function give(mutation, variables) {
  const command = { sending: true, messages: [] };
  state.detail.command = command;
  changed();
  try {
    const { operation, userErrors, warnings } = await state.session.mutate(mutation, variables);
    command.messages = [...userErrors.map((error) => error.message), ...warnings];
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
