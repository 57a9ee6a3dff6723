// Where an axis begins and ends, and its round ticks.

const MINUTE = 60_000;
const HOUR = 60 * MINUTE;
const DAY = 24 * HOUR;
const MOST_TIME_TICKS = 4;

const format = (options) => new Intl.DateTimeFormat(undefined, options).format;
const clock = format({ hour: "2-digit", minute: "2-digit", hourCycle: "h23" });
const date = format({ day: "numeric", month: "short" });
const month = format({ month: "short", year: "numeric" });
const year = format({ year: "numeric" });

/** `place(value)` runs from 0 to 100 along the axis. */
const axis = (low, high, ticks) => ({
  ticks,
  place: (value) => (100 * (value - low)) / (high - low),
});

export function valueAxis(min, max, steps = 3) {
  // A value that has hardly moved is not magnified into noise.
  const spread = Math.max(max - min, Math.abs(max) / 1000) || 1;
  const power = 10 ** Math.floor(Math.log10(spread / steps));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= spread / steps);
  const flat = min === max ? 1 : 0; // A level line runs through the middle.
  const first = Math.floor(min / step) - (min === 0 ? 0 : flat);
  const last = Math.max(Math.ceil(max / step) + flat, first + 1);
  const places = Math.min(20, Math.max(0, -Math.floor(Math.log10(step))));
  const digits = { minimumFractionDigits: places, maximumFractionDigits: places };
  const ticks = Array.from({ length: last - first + 1 }, (_, index) => {
    const value = (first + index) * step;
    return { value, label: value.toLocaleString(undefined, digits) };
  });
  return axis(first * step, last * step, ticks);
}

export function timeAxis(from, to) {
  const start = Math.min(from, to - 5 * MINUTE);
  const least = (to - start) / MOST_TIME_TICKS;
  const ticks = least > 14 * DAY ? monthTicks(start, to, least) : clockTicks(start, to, least);
  return axis(
    start,
    to,
    ticks.filter(({ value }) => value >= start && value <= to),
  );
}

function clockTicks(start, end, least) {
  const step = [
    ...[2, 5, 10, 15, 30].map((minutes) => minutes * MINUTE),
    ...[1, 2, 3, 6, 12].map((hours) => hours * HOUR),
    ...[1, 2, 7, 14].map((days) => days * DAY),
  ].find((length) => length >= least);
  const midnight = new Date(start).setHours(0, 0, 0, 0);
  const ticks = [];
  for (let wall = 0; midnight + wall <= end + HOUR; wall += step) {
    // Counted on the wall clock, so that ticks stay round where summer time begins or ends.
    const value = new Date(midnight).setMilliseconds(wall);
    ticks.push({ value, label: wall % DAY ? clock(value) : date(value) });
  }
  return ticks;
}

function monthTicks(start, end, least) {
  const months = least / (30.5 * DAY);
  const step = [1, 2, 3, 6].find((length) => length >= months) ?? 12 * Math.ceil(months / 12);
  const ticks = [];
  for (
    const at = new Date(new Date(start).getFullYear(), 0);
    at <= end;
    at.setMonth(at.getMonth() + step)
  ) {
    ticks.push({ value: at.getTime(), label: step < 12 ? month(at) : year(at) });
  }
  return ticks;
}
