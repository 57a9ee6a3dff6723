// A device's history, as points for charts: `{ time, value, min, max }`.

const HOUR = 3600;
const DAY = 24 * HOUR;
const BUCKETS = 240;

/** In seconds. */
export const RANGES = {
  "1h": HOUR,
  "24h": DAY,
  "7d": 7 * DAY,
  "30d": 30 * DAY,
  "1y": 365 * DAY,
};

const BUCKETED = `
  query BucketedHistory($id: ID!, $from: DateTime!, $seconds: Int!) {
    node(id: $id) {
      ... on Device {
        channels { id buckets(from: $from, seconds: $seconds) { start mean min max } }
      }
    }
  }`;
const SAMPLED = `
  query SampledHistory($id: ID!) {
    node(id: $id) {
      ... on Device { channels { id readings(last: 200) { nodes { at value } } } }
    }
  }`;

/** The range that is drawn. Null for oil samples and meter tests, which are few enough for all. */
export function rangeOf(device, asked) {
  if (["Equipment", "RemoteMeter"].includes(device.__typename)) return null;
  return Object.hasOwn(RANGES, asked) ? asked : "24h";
}

export async function loadHistories(session, device, asked) {
  const range = rangeOf(device, asked);
  const { data, errors } = await (range
    ? session.query(BUCKETED, { id: device.id, ...bucketsOver(RANGES[range]) })
    : session.query(SAMPLED, { id: device.id }));
  const channels = data.node?.channels ?? [];
  return { byChannel: new Map(channels.map((channel) => [channel.id, points(channel)])), errors };
}

/** Buckets start at whole multiples of their length, so a chart keeps its shape as time passes. */
function bucketsOver(span) {
  const seconds = span / BUCKETS;
  const from = Math.ceil((Date.now() / 1000 - span) / seconds) * seconds;
  return { from: new Date(from * 1000), seconds };
}

function points({ buckets, readings }) {
  return (
    buckets?.map(({ start, mean, min, max }) => ({
      time: Date.parse(start),
      value: mean,
      min,
      max,
    })) ??
    readings?.nodes.map(({ at, value }) => ({
      time: Date.parse(at),
      value,
      min: value,
      max: value,
    })) ??
    []
  );
}
