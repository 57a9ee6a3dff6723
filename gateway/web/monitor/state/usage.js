// A site's or a device's use over a month or a year, beside the one before.

import { addDays, isDay, monthStart, today, yearStart } from "../calendar.js";
import { route } from "../route.js";
import { answer, loaded } from "./answers.js";
import { commandsTo } from "./device.js";

export const MEASURES = {
  ACTIVE_ENERGY_IMPORT: "Electricity",
  WATER_VOLUME: "Water",
  GAS_VOLUME: "Gas",
  HEAT: "Heat",
  ACTIVE_ENERGY_EXPORT: "Export",
};

const ofEachMeasure = Object.keys(MEASURES)
  .map((name) => `${name}: consumption(measure: ${name}, periods: $periods) { ...Use }`)
  .join("\n");
const USAGE = `
  query Usage($id: ID!, $periods: PeriodsInput!) {
    node(id: $id) {
      ... on Site { ${ofEachMeasure} }
      ... on Device { ${ofEachMeasure} }
    }
  }
  fragment Use on Consumption { start end value unit coverage estimated }`;
const USERS = `
  query Users(
    $id: ID!, $measure: ChannelMeasure!, $periods: PeriodsInput!, $first: Int, $after: String
  ) {
    devices(filter: { siteId: $id }, first: $first, after: $after) {
      nodes { id name consumption(measure: $measure, periods: $periods) { value } }
      pageInfo { hasNextPage endCursor }
    }
  }`;
const TOTALLED = `
  query Totalled($id: ID!, $measure: ChannelMeasure!) {
    node(id: $id) { ... on Site { totalledChannels(measure: $measure) { device { id } } } }
  }`;

/** The month or the year in the route, `from` and `to`, and the first day of the one `before`. */
export function chosenSpan(timeZone) {
  const { by, on } = route();
  const now = today(timeZone);
  const day = isDay(on) ? on : now;
  const start = by === "month" ? yearStart : monthStart;
  const [before, from, to] = [-1, 0, 1].map((steps) => start(day, steps));
  return { by: by === "month" ? "MONTH" : "DAY", before, from, to, isLatest: to > now };
}

/** Its `byMeasure` has `{ periods, earlier }` for each measure that the site or device has. */
export function usage(id, { by, before, from, to }) {
  const options = { seconds: 120, topics: ["placements", commandsTo(id)] };
  const found = answer(USAGE, { id, periods: { from: before, to, by } }, options);
  const split = by === "MONTH" ? 12 : Number(addDays(from, -1).slice(8));
  const dayOf = (index) => (by === "MONTH" ? monthStart(before, index) : addDays(before, index));
  const byMeasure = Object.entries(found.data?.node ?? {})
    .filter(([, periods]) => periods)
    .map(([measure, periods]) => {
      const dated = periods.map((period, index) => ({ ...period, day: dayOf(index) }));
      return [measure, { earlier: dated.slice(0, split), periods: dated.slice(split) }];
    });
  return { ...found, byMeasure: new Map(byMeasure) };
}

export const totalOf = (periods) =>
  periods.some(({ value }) => value !== null)
    ? periods.reduce((sum, { value }) => sum + value, 0)
    : null;

export const isWhole = (period) => period?.coverage >= 0.99;

/**
 * Only days or months that readings cover alike count, or half a month would look like a saving.
 * They need not be whole, since one dead meter leaves all of its site's days a little short.
 */
export function likeForLike({ periods, earlier }) {
  const pairs = periods
    .map((period, index) => [period, earlier[index]])
    .filter((pair) => pair.every((one) => one?.coverage > 0.5))
    .filter(([now, then]) => Math.abs(now.coverage - then.coverage) <= 0.01);
  const [now, then] = [0, 1].map((side) => totalOf(pairs.map((pair) => pair[side])));
  return { change: then ? now / then - 1 : null, compared: pairs.length };
}

/** Its `data` is the site's devices, as `{ id, name, value, isTotalled }`, largest first. */
export function largestUsers(id, measure, { from, to }) {
  async function load(session) {
    const [{ nodes }, { data, errors }] = await Promise.all([
      session.all(USERS, { id, measure, periods: { from, to, by: "YEAR" } }),
      session.query(TOTALLED, { id, measure }),
    ]);
    const totalled = new Set(data.node?.totalledChannels?.map(({ device }) => device?.id));
    const users = nodes
      .filter(({ consumption }) => consumption)
      .map((one) => ({
        ...one,
        value: totalOf(one.consumption),
        isTotalled: totalled.has(one.id),
      }));
    return { data: users.sort((a, b) => (b.value ?? -1) - (a.value ?? -1)), errors };
  }
  return loaded(["users", id, measure, from, to], load, { seconds: 300, topics: ["placements"] });
}
