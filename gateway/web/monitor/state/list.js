// The device list. The gateway searches and pages, so the fleet's size does not weigh on the page.

import { onRoute, route } from "../route.js";
import { state, update } from "./store.js";

const STEP = 100;
const TYPING_MS = 150;

export const DEVICE_FIELDS = `
  fragment DeviceFields on Device {
    __typename id name vendorNumber online fetchedAt
    source { name vendor }
    site { id name }
    ... on SensorNode { inSync }
  }`;
const DEVICES = `
  query Devices($filter: DeviceFilter, $first: Int, $after: String) {
    devices(filter: $filter, first: $first, after: $after) {
      nodes { ...DeviceFields }
      totalCount
      unavailable { name }
      pageInfo { hasNextPage endCursor }
    }
  } ${DEVICE_FIELDS}`;

let shown = { filter: null, most: STEP, ending: new AbortController() };

export function watchList(session) {
  let typing;
  show(session, routeFilter(), STEP);
  onRoute(() => {
    clearTimeout(typing);
    typing = setTimeout(() => {
      const filter = routeFilter();
      if (JSON.stringify(filter) !== JSON.stringify(shown.filter)) show(session, filter, STEP);
    }, TYPING_MS);
  }, session.signal);
}

export function showMoreDevices() {
  show(state.session, shown.filter, shown.most + STEP);
}

function routeFilter() {
  const { search, site, source, offline } = route();
  return { search, siteId: site, source, online: offline ? false : null };
}

function show(session, filter, most) {
  shown.ending.abort();
  shown = { filter, most, ending: new AbortController() };
  const signal = AbortSignal.any([session.signal, shown.ending.signal]);
  let list = { nodes: [], totalCount: 0, unavailable: [] };

  async function load() {
    list = await session.all(DEVICES, { filter }, most);
    if (!signal.aborted) update({ list });
  }
  const onError = (error) => update({ list: { ...list, error: error.message } });
  session.poll(load, { seconds: 10, onError, signal });
}
