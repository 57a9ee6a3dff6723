// Payments: the estate's, one meter's, and what is known about one that is UNCERTAIN.

import { answer, paged } from "./answers.js";
import { commandsTo, openDevice, readingsOf } from "./device.js";
import { UNSETTLED } from "./operations.js";

const PAYMENTS = `
  query Payments($filter: RechargeFilter, $first: Int, $after: String) {
    recharges(filter: $filter, first: $first, after: $after) {
      nodes {
        amount currency status createdAt requestedBy meterNumber accountNumber
        meter { id name }
        operation { id notBefore waitReason contradicted error { message } }
      }
      totalCount
      totals { status amount currency paymentCount }
      pageInfo { hasNextPage endCursor }
    }
  }`;
const EVIDENCE = `
  query Evidence($id: ID!, $began: DateTime!, $ended: DateTime!) {
    node(id: $id) {
      ... on PrepaidMeter {
        account { rechargeCount }
        channels {
          name unit measure
          ... on MeterRegister { tariffPeriod }
          before: readings(to: $began, last: 1) { nodes { at value } }
          after: readings(from: $ended, last: 1) { nodes { at value } }
        }
        recharges(first: 100) {
          nodes {
            amount currency status rechargeCount accountNumber
            operation { id doneAt }
          }
        }
      }
    }
  }`;
const TELLING = ["BALANCE", "WATER_PURCHASED", "ACTIVE_ENERGY_IMPORT", "WATER_VOLUME"];

export const SETTLED = ["SUCCEEDED", "FAILED", "CANCELED", "EXPIRED"];

export function payments(filter, step, seconds = 30) {
  return paged(PAYMENTS, { filter }, { step, seconds, topics: ["payments", "placements"] });
}

/** Why one waits can change with no event, so these are read often. */
export const openPayments = (filter) => payments({ ...filter, statuses: UNSETTLED }, 100, 5);

/** The meter's last readings before the payment and since, and other payments since the first. */
export function evidence({ id, device, createdAt, notBefore, doneAt }) {
  openDevice(device.id); // For its streams, which bring the news.
  const topics = [readingsOf(device.id), commandsTo(device.id)];
  // A reading from while it was under way shows nothing either way. Vendors stamp whole seconds.
  const second = (time) => new Date(new Date(time).setMilliseconds(0));
  const variables = { id: device.id, began: second(notBefore ?? createdAt), ended: second(doneAt) };
  const found = answer(EVIDENCE, variables, { topics });
  const meter = found.data?.node;
  if (!meter) return found;
  const registers = TELLING.map((measure) =>
    meter.channels?.find((one) => one.measure === measure && !one.tariffPeriod),
  )
    .filter(Boolean)
    .map((one) => ({ ...one, before: one.before?.nodes[0], after: one.after?.nodes[0] }));
  const balance = registers.find(({ measure }) => measure === "BALANCE");
  const all = meter.recharges?.nodes ?? [];
  const others = all.filter(
    ({ status, operation }) =>
      status === "SUCCEEDED" && Date.parse(operation.doneAt) > Date.parse(balance?.before?.at),
  );
  const payment = all.find(({ operation }) => operation.id === id);
  return { ...found, payment, registers, balance, others, count: meter.account?.rechargeCount };
}
