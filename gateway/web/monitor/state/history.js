// A device's history, as points for charts: `{ time, value, min, max }`. A point that stands for
// many readings also has the `start` and `end` of their bucket.

import { loaded } from "./answers.js";
import { readingsOf } from "./device.js";

const HOUR = 60;
const DAY = 24 * HOUR;
const MOST_POINTS = 240;

/** How long each range is, and each of its buckets, in minutes. */
export const RANGES = {
  "1h": [HOUR, 1],
  "24h": [DAY, 10],
  "7d": [7 * DAY, HOUR],
  "30d": [30 * DAY, 3 * HOUR],
  "1y": [365 * DAY, DAY],
  "10y": [3650 * DAY, 14 * DAY],
};
const USUAL_RANGES = { Equipment: "10y", RemoteMeter: "30d" };

export function rangeOf(device, asked) {
  return Object.hasOwn(RANGES, asked) ? asked : (USUAL_RANGES[device.__typename] ?? "24h");
}

/** Its `data` has each channel's points, by the channel's id. */
export function histories(id, range) {
  async function load(session) {
    const runs = bucketRuns(...RANGES[range]);
    const { data, errors } = await session.query(query(runs), { id, from: runs[0].from });
    const channels = data.node?.channels ?? [];
    return { data: new Map(channels.map((one) => [one.id, points(one, runs)])), errors };
  }
  return loaded(["history", id, range], load, { topics: [readingsOf(id)] });
}

/**
 * Buckets begin at round times on the browser's clock. Those of one call all have one length, so
 * the short or long bucket in which summer time begins or ends is a run of its own.
 */
function bucketRuns(length, step) {
  const begin = new Date(Date.now() - length * 60_000);
  if (step > DAY) begin.setDate(begin.getDate() - ((begin.getDay() + 6) % 7)); // Monday
  const past = Math.floor((begin.getHours() * HOUR + begin.getMinutes()) / step);
  const edge = (index) => new Date(new Date(begin).setHours(0, (past + index) * step, 0, 0));
  const runs = [];
  for (let index = 0; edge(index) <= Date.now(); index++) {
    const [from, to] = [edge(index), edge(index + 1)];
    // An hour that the clock repeats is two buckets, and a fortnight can be an hour out.
    const seconds = step <= HOUR || step > DAY ? step * 60 : (to - from) / 1000;
    if (seconds === runs.at(-1)?.seconds) runs.at(-1).to = to;
    else runs.push({ from, to, seconds });
  }
  return runs;
}

// Readings that are few enough are drawn as they are, and otherwise their buckets are.
function query(runs) {
  const buckets = runs.map(
    ({ from, to, seconds }, index) =>
      `run${index}: buckets(from: "${from.toJSON()}", to: "${to.toJSON()}", seconds: ${seconds}) {
        start mean min max
      }`,
  );
  return `
    query History($id: ID!, $from: DateTime!) {
      node(id: $id) {
        ... on Device {
          channels {
            id
            readings(from: $from, last: ${MOST_POINTS}) {
              nodes { at value }
              pageInfo { hasPreviousPage }
            }
            ${buckets.join("\n")}
          }
        }
      }
    }`;
}

function points(channel, runs) {
  if (channel.readings?.pageInfo.hasPreviousPage === false) {
    return channel.readings.nodes.map(({ at, value }) => {
      return { time: Date.parse(at), value, min: value, max: value };
    });
  }
  return runs.flatMap(({ seconds }, index) =>
    (channel[`run${index}`] ?? []).map(({ mean: value, min, max, ...bucket }) => {
      const start = Date.parse(bucket.start);
      return { time: start + seconds * 500, start, end: start + seconds * 1000, value, min, max };
    }),
  );
}
