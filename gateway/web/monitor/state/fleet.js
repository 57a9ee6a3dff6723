// The sources' health, the sites and the totals. They have no stream, so they are polled.

import { update } from "./store.js";

// Health is asked for by itself: it needs no vendor, so a slow one cannot hold it up.
const SOURCES = `
  query Sources {
    sources { id name vendor health { reachable checkedAt failingSince message } }
  }`;
const TOTALS = `
  query Totals {
    all: devices(first: 0) { totalCount }
    offline: devices(first: 0, filter: { online: false }) { totalCount }
  }`;
const SITES = `
  query Sites($first: Int, $after: String) {
    sites(first: $first, after: $after) {
      nodes { id name devices(first: 0) { totalCount } }
      pageInfo { hasNextPage endCursor }
    }
  }`;

export function watchFleet(session) {
  const keep = (seconds, load) =>
    session.poll(async () => update({ ...(await load()), problem: null }), {
      seconds,
      onError: (error) => update({ problem: error.message }),
    });

  keep(3, async () => (await session.query(SOURCES)).data);
  keep(15, async () => ({ totals: (await session.query(TOTALS)).data }));
  keep(60, async () => ({ sites: (await session.all(SITES)).nodes }));
}
