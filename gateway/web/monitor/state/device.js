// The open device. A new reading, or a step of one of its commands, has it read again.

import { answer, listen } from "./answers.js";
import { DEVICE_FIELDS } from "./list.js";
import { OPERATION_FIELDS, UNSETTLED } from "./operations.js";

const DEVICE = `
  query Device($id: ID!) {
    eventCursor
    node(id: $id) {
      ...DeviceFields
      ... on Device {
        channels {
          id name unit measure accumulation latest { at value }
          ... on MeterRegister { tariffPeriod }
          ... on RemoteMeterChannel { origin }
        }
      }
      ... on Collector { connectedAt meters { id name vendorNumber } }
      ... on PrepaidMeter {
        collector { id name }
        account { accountNumber maxRecharge }
        balance { amount currency readAt olderThanPayment }
        lastSet: settings {
          tariffPrices { sharp peak flat valley setAt }
          tierPrices { values setAt }
          waterPrices { prices setAt }
          priceWithPayment { setTo setAt }
          supply { on setAt }
          inDoubt { id kind }
        }
      }
      ... on SensorNode { productCode sensors { id name inSync reportingIntervalMinutes } }
      ... on SensorGateway { softwareVersion startedAt nodeCount activeNodeCount }
      ... on RemoteMeter {
        meterType reference serialNumber outstationAddress
        tests(first: 10) { nodes { ...TestFields } }
      }
      ... on Equipment {
        apparatusType serialNumber manufacturer
        tanks { name oilSamples(first: 20) { nodes { ...SampleFields } } }
      }
    }
  }
  fragment TestFields on MeterTest {
    number outcome receivedAt startedAt clockOffsetSeconds comsSettings
    errorMessage serialNumberError meterTimeError statusEvents
  }
  fragment SampleFields on OilSample {
    sampledOn
    assessment { gases { level diagnosis } }
    computedDuval { zone point { x y ch4Percent c2h4Percent c2h2Percent } }
  }
  ${DEVICE_FIELDS}`;
const WAITING = `
  query Waiting($id: ID!, $statuses: [OperationStatus!]) {
    operations(filter: { deviceId: $id, statuses: $statuses }, first: 20) {
      nodes { ...OperationFields waitReason parent { id } }
    }
  } ${OPERATION_FIELDS}`;
const READINGS = `
  subscription ReadingEvents($channelIds: [ID!]!, $after: String) {
    readings(channelIds: $channelIds, after: $after) { cursor }
  }`;
const STEPS = `
  subscription DeviceOperations($id: ID!, $after: String) {
    operationEvents(filter: { deviceId: $id }, after: $after) { cursor }
  }`;

export const readingsOf = (id) => `readings ${id}`;
export const commandsTo = (id) => `commands ${id}`;

/** Its `device` is undefined while it loads, and null if there is none. */
export function openDevice(id) {
  const topics = [readingsOf(id), commandsTo(id), "placements"];
  const found = answer(DEVICE, { id }, { seconds: 15, topics });
  const { node, eventCursor: after } = found.data ?? {};
  const device = found.data && (node?.source ? node : null); // An id may be of something else.
  if (device) listen(STEPS, { id }, { after, topic: commandsTo(id) });
  if (device?.channels?.length) {
    const channelIds = device.channels.map((channel) => channel.id);
    listen(READINGS, { channelIds }, { after, topic: readingsOf(id) });
  }
  return { ...found, device };
}

/** Its unsettled commands, whoever gave them. Why one waits can change with no event. */
export function waitingCommands(id) {
  const options = { seconds: 5, topics: [commandsTo(id)] };
  return answer(WAITING, { id, statuses: UNSETTLED }, options).data?.operations.nodes ?? [];
}

export const isPrepaid = ({ __typename }) =>
  ["ElectricityMeter", "WaterMeter"].includes(__typename);
