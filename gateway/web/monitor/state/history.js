// A device's history, as points for charts: `{ time, value, min, max }`.

const HOUR = 3600;
const DAY = 24 * HOUR;
const MOST_POINTS = 240;

/** In seconds. */
export const RANGES = {
  "1h": HOUR,
  "24h": DAY,
  "7d": 7 * DAY,
  "30d": 30 * DAY,
  "1y": 365 * DAY,
  "10y": 3650 * DAY,
};
const USUAL_RANGES = { Equipment: "10y", RemoteMeter: "30d" };

// Readings that are few enough are drawn as they are, and otherwise their buckets are.
const HISTORY = `
  query History($id: ID!, $from: DateTime!, $seconds: Int!, $most: Int!) {
    node(id: $id) {
      ... on Device {
        channels {
          id
          readings(from: $from, last: $most) { nodes { at value } pageInfo { hasPreviousPage } }
          buckets(from: $from, seconds: $seconds) { start mean min max }
        }
      }
    }
  }`;

export function rangeOf(device, asked) {
  return Object.hasOwn(RANGES, asked) ? asked : (USUAL_RANGES[device.__typename] ?? "24h");
}

export async function loadHistories(session, device, asked) {
  const span = RANGES[rangeOf(device, asked)];
  const seconds = span / MOST_POINTS;
  // Buckets start at whole multiples of their length, so a chart keeps its shape as time passes.
  const from = new Date(Math.ceil((Date.now() / 1000 - span) / seconds) * seconds * 1000);
  const { data, errors } = await session.query(HISTORY, {
    id: device.id,
    from,
    seconds,
    most: MOST_POINTS,
  });
  const channels = data.node?.channels ?? [];
  return { byChannel: new Map(channels.map((channel) => [channel.id, points(channel)])), errors };
}

function points({ readings, buckets }) {
  const point = (time, value, min = value, max = value) => ({
    time: Date.parse(time),
    value,
    min,
    max,
  });
  if (readings?.pageInfo.hasPreviousPage === false) {
    return readings.nodes.map(({ at, value }) => point(at, value));
  }
  return buckets?.map(({ start, mean, min, max }) => point(start, mean, min, max)) ?? [];
}
