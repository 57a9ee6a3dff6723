// Gives a command. Its answer only says that it is stored: the stream tells how it ends.

import { refusalsIn } from "../api/request.js";
import { adopt, OPERATION_FIELDS } from "./operations.js";
import { changed, state } from "./store.js";

export const PAYLOAD_FIELDS = `
  fragment PayloadFields on OperationPayload {
    operation { ...OperationFields }
    userErrors { message }
    warnings
  } ${OPERATION_FIELDS}`;

/** The mutation of that name, with these arguments and their types. */
function mutation(name, types) {
  const list = (write) => Object.entries(types).map(write).join(", ");
  return `
    mutation ${name}(${list(([argument, type]) => `$${argument}: ${type}`)}) {
      ${name}(${list(([argument]) => `${argument}: $${argument}`)}) { ...PayloadFields }
    } ${PAYLOAD_FIELDS}`;
}
const command = (name, types) =>
  mutation(name, { ...types, idempotencyKey: "String", options: "CommandOptions" });

const meterIds = "[ID!]!";
export const READ = command("meterRead", { meterIds, quantities: "[MeterQuantity!]!" });
export const DISCONNECT = command("meterDisconnect", { meterIds });
export const RECONNECT = command("meterReconnect", { meterIds });
export const PRICES = command("meterTariffPricesSet", { meterIds, prices: "TariffPricesInput!" });
export const SENSORS = command("sensorUpdate", { sensorIds: "[ID!]!", changes: "SensorChanges!" });
export const TEST = command("meterTestRequest", { source: "String!", test: "MeterTestInput!" });
export const CANCEL = mutation("operationCancel", { id: "ID!" });
export const RESOLVE = mutation("operationResolve", {
  id: "ID!",
  carriedOut: "Boolean!",
  note: "String",
});

/** A second press within this time is the rest of a double click. */
export const DOUBLE_CLICK_MS = 600;
let last = { text: "", at: 0 };

/** Resolves to `{ operation, refusals, warnings }`, or throws if the gateway gave no verdict. */
export async function send(document, variables) {
  const payload = await state.session.mutate(document, variables);
  const operation = payload.operation && adopt(payload.operation);
  return { operation, refusals: refusalsIn(payload), warnings: payload.warnings };
}

/** What a device's or an operation's page shows of the commands that were given on it. */
export function givenAt(id) {
  if (!state.given.has(id)) state.given.set(id, { messages: [], operations: new Map() });
  return state.given.get(id);
}

/** The last of each kind stays, so that a read does not push a payment out of sight. */
export function showAt(id, { operation, refusals = [], warnings = [] } = {}) {
  const given = givenAt(id);
  given.messages = [...refusals, ...warnings];
  if (operation) given.operations.set(operation.kind, operation);
  changed();
}

/** Shows at that device what `ask` resolves to. Resolves to the error, if it throws one. */
export async function attempt(id, ask) {
  const given = Object.assign(givenAt(id), { sending: true, messages: [] });
  changed();
  try {
    showAt(id, await ask());
    return null;
  } catch (error) {
    showAt(id, { refusals: [error.message] });
    return error;
  } finally {
    given.sending = false;
  }
}

/** For a harmless command, which goes with no question asked. */
export function giveOnce(id, document, variables) {
  const before = last;
  last = { text: JSON.stringify(variables), at: performance.now() };
  if (last.text !== before.text || last.at - before.at > DOUBLE_CLICK_MS) {
    attempt(id, () => send(document, variables));
  }
}

/** crypto.randomUUID is missing from pages that are served by plain HTTP. */
export function randomKey() {
  const bytes = crypto.getRandomValues(new Uint8Array(16));
  return Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");
}
