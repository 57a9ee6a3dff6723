// The health of the gateway's parts, the sites, and the fleet's totals.

import { followDevices as alertsFollow } from "./alerts.js";
import { answer, tell } from "./answers.js";
import { followDevices as operationsFollow } from "./operations.js";
import { state, update } from "./store.js";

// Health is asked for by itself: it needs no vendor, so a slow one cannot hold it up.
const HEALTH = `
  query Health($whole: Boolean!) {
    sources { id name vendor health { reachable checkedAt failingSince message } }
    database: databaseHealth @include(if: $whole) {
      writable problem message failingSince sizeBytes freeBytes
    }
  }`;
const TOTALS = `
  query Totals {
    all: devices(first: 0) { totalCount }
    offline: devices(first: 0, filter: { online: false }) { totalCount }
  }`;
const SITES = `
  query Sites($first: Int, $after: String) {
    sites(first: $first, after: $after) {
      nodes { id name timeZone }
      pageInfo { hasNextPage endCursor }
    }
  }`;
const DESTINATIONS = `
  query Destinations {
    destinations { name kind deliveredAt failingSince failure missedCount warnings }
  }`;
const PLACEMENTS = `subscription Placements { placements { __typename } }`;

export function watchFleet(session, caller) {
  const keep = (seconds, load) =>
    session.poll(async () => update({ ...(await load()), problem: null }), {
      seconds,
      onError: (error) => update({ problem: error.message }),
    });

  const whole = !caller.confined;
  keep(whole ? 3 : 30, async () => (await session.query(HEALTH, { whole })).data);
  // A vendor can rename a device too, and no stream tells of that.
  const readPlaces = keep(60, async () => {
    const follow = [alertsFollow(session), operationsFollow(session)];
    const [sites] = await Promise.all([session.all(SITES), ...follow]);
    return { sites: sites.nodes, sitesAreKnown: true };
  });
  session.subscribe({
    query: PLACEMENTS,
    onEvent() {
      readPlaces();
      tell("placements");
    },
  });
}

/** There are none for a caller who does not see every source. */
export const destinations = () =>
  (!state.caller.confined && answer(DESTINATIONS, {}, { seconds: 15 }).data?.destinations) || [];

export const totals = () => answer(TOTALS, {}, { seconds: 15 });

/** Counted only for the sites that are on show. The answer has them as `s0`, `s1` and so on. */
export function deviceCounts(sites) {
  const fields = sites.map(
    ({ id }, index) =>
      `s${index}: devices(first: 0, filter: { siteId: ${JSON.stringify(id)} }) { totalCount }`,
  );
  return answer(`query DeviceCounts { ${fields.join(" ")} }`, {}, { topics: ["placements"] });
}
