// The open device and its history. A new reading, or a command's end, has both read again.

import { onRoute, route } from "../route.js";
import { loadHistories } from "./history.js";
import { DEVICE_FIELDS } from "./list.js";
import { changed, state, update } from "./store.js";

const DEVICE = `
  query Device($id: ID!) {
    eventCursor
    node(id: $id) {
      ...DeviceFields
      ... on Device {
        channels { id name unit latest { at value } ... on MeterRegister { tariffPeriod } }
      }
      ... on Collector { connectedAt meters { id name vendorNumber } }
      ... on PrepaidMeter {
        collector { id name }
        account { accountNumber }
        balance { amount currency readAt olderThanPayment }
        lastSet: settings { tariffPrices { sharp peak flat valley setAt } supply { on setAt } }
      }
      ... on SensorNode { productCode sensors { id name inSync reportingIntervalMinutes } }
      ... on SensorGateway { softwareVersion startedAt nodeCount activeNodeCount }
      ... on RemoteMeter {
        tests(first: 10) { nodes { number outcome startedAt clockOffsetSeconds } }
      }
      ... on Equipment {
        apparatusType serialNumber manufacturer
        tanks { name oilSamples(first: 20) { nodes { ...SampleFields } } }
      }
    }
  }
  fragment SampleFields on OilSample {
    sampledOn
    assessment { gases { level diagnosis } }
    computedDuval { zone point { x y ch4Percent c2h4Percent c2h2Percent } }
  }
  ${DEVICE_FIELDS}`;
const READINGS = `
  subscription ReadingEvents($channelIds: [ID!]!, $after: String) {
    readings(channelIds: $channelIds, after: $after) { cursor }
  }`;

export function watchDetail(session) {
  let ending;
  if (state.detail) state.detail.command = null; // A new stream may never say how it ended.
  function follow() {
    const { device: id, range } = route();
    if (ending && id === state.detail?.id && range === state.detail?.range) return;
    ending?.abort();
    ending = new AbortController();
    update({ confirming: null }); // A question about one meter must not outlast its page.
    if (id) open(session, id, range, AbortSignal.any([session.signal, ending.signal]));
    else update({ detail: null });
  }
  onRoute(follow, session.signal);
  follow();
}

function open(session, id, range, signal) {
  // `device` is undefined while it loads, and null if there is none.
  const detail = state.detail?.id === id ? state.detail : { id, errors: [] };
  let listening = false;

  async function load() {
    const { data, errors } = await session.query(DEVICE, { id });
    if (signal.aborted) return;
    const device = data.node?.source ? data.node : null; // An id may be of something else.
    Object.assign(detail, { device, errors });
    changed();
    if (!device?.channels?.length) return;
    if (!listening) listen(device.channels, data.eventCursor);
    const history = await loadHistories(session, device, range);
    if (signal.aborted) return;
    Object.assign(detail, { histories: history.byChannel, errors: [...errors, ...history.errors] });
    changed();
  }

  function listen(channels, after) {
    listening = true;
    const variables = { channelIds: channels.map((channel) => channel.id) };
    const onError = () => (listening = false); // The next load subscribes again.
    session.subscribe(
      { query: READINGS, variables, after, onEvent: detail.refresh, onError },
      signal,
    );
  }

  function onError(error) {
    detail.errors = [error];
    changed();
  }

  detail.range = range;
  detail.refresh = session.poll(load, { seconds: 15, onError, signal });
  update({ detail });
}
