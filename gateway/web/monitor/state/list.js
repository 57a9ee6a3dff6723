// The device list. The gateway searches and pages, so the fleet's size does not weigh on the page.

import { route } from "../route.js";
import { paged } from "./answers.js";

export const DEVICE_FIELDS = `
  fragment DeviceFields on Device {
    __typename id name vendorNumber online fetchedAt
    source { name vendor }
    site { id name timeZone }
    ... on SensorNode { inSync }
  }`;
export const DEVICES = `
  query Devices($filter: DeviceFilter, $first: Int, $after: String) {
    devices(filter: $filter, orderBy: NAME, first: $first, after: $after) {
      nodes { ...DeviceFields }
      totalCount
      unavailable { name }
      pageInfo { hasNextPage endCursor }
    }
  } ${DEVICE_FIELDS}`;

let last;

export function listFilter() {
  const { search, site, source, offline } = route();
  return { search, siteId: site, source, online: offline ? false : null };
}

/** While a new filter's devices load, the last ones stay, so that typing does not flicker. */
export function listedDevices() {
  const options = { step: 100, seconds: 10, topics: ["placements"] };
  const list = paged(DEVICES, { filter: listFilter() }, options);
  const isLoading = !list.data && !list.failure;
  if (!isLoading || last?.session !== list.session) last = list;
  return { ...last, isLoading };
}
