// One day of a remote meter's survey. MTS keeps days in GMT, so each has 48 half hours.

import { answer } from "./answers.js";
import { readingsOf } from "./device.js";

const HALF_HOUR_MS = 1_800_000;
const SURVEY = `
  query HalfHours($id: ID!, $from: DateTime!, $to: DateTime!) {
    channel(id: $id) { readings(from: $from, to: $to, first: 500) { nodes { at value } } }
  }`;

/** Its `slots` are `{ start, end, value }`, with null where the meter has given nothing. */
export function halfHours(meter, { id, accumulation }, day) {
  const first = Date.parse(day);
  const [from, to] = [0, 49].map((steps) => new Date(first + steps * HALF_HOUR_MS));
  const found = answer(SURVEY, { id, from, to }, { topics: [readingsOf(meter.id)] });
  const readings = found.data?.channel?.readings?.nodes ?? [];
  const byTime = new Map(readings.map(({ at, value }) => [Date.parse(at), value]));
  const slots = Array.from({ length: 48 }, (_, index) => {
    const [start, end] = [index, index + 1].map((steps) => first + steps * HALF_HOUR_MS);
    return { start, end, value: useBetween(byTime.get(start), byTime.get(end), accumulation) };
  });
  return { ...found, slots };
}

function useBetween(atStart, atEnd, accumulation) {
  if (accumulation === "COUNTER") return atEnd >= atStart ? atEnd - atStart : null;
  return (accumulation === "INTERVAL_END" ? atEnd : atStart) ?? null;
}
