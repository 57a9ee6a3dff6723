// Numbers, times and names in words, in the browser's locale and time zone.

const numbers = new Intl.NumberFormat(undefined, {
  maximumFractionDigits: 2,
  maximumSignificantDigits: 3,
  roundingPriority: "morePrecision",
});
const moments = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "medium" });
const minutes = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "short" });
const localDays = new Intl.DateTimeFormat(undefined, { dateStyle: "medium" });
const cents = new Intl.NumberFormat(undefined, { minimumFractionDigits: 2 });
const days = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeZone: "UTC" });

const AGES = [
  ["y", 365 * 86400],
  ["d", 86400],
  ["h", 3600],
  ["min", 60],
];
const VENDORS = { MTS: "MTS", TUOQIANG: "Tuoqiang", EPISENSOR: "EpiSensor", TOA4: "TOA4" };
const KINDS = {
  meterDisconnect: "Disconnection",
  meterReconnect: "Reconnection",
  meterTariffPricesSet: "Price change",
  meterTestRequest: "Meter test",
};

export const number = (value) => numbers.format(value);
export const moment = (time) => moments.format(new Date(time));
export const minute = (time) => minutes.format(new Date(time));
export const signed = (value) => (value > 0 ? "+" : "") + number(value);
export const money = (amount, currency = "") => `${cents.format(amount)} ${currency}`.trim();
export const vendor = (name) => VENDORS[name] ?? words(name);
export const kindName = (kind) => KINDS[kind] ?? words(kind);
export const count = (amount, noun) => `${number(amount)} ${noun}${amount === 1 ? "" : "s"}`;

/** A calendar date, given as such or as its midnight in a source's zone, up to 13 h east of UTC. */
export const day = (date) => days.format(new Date(date).getTime() + 13 * 3_600_000);

/** Two times in milliseconds. From a day up, it is whole days, give or take summer time's hour. */
export function span(start, end) {
  const slack = 2 * 3_600_000;
  if (end - start < 86_400_000 - slack) return minutes.formatRange(start, end);
  return localDays.formatRange(start + slack, end - slack);
}

export function duration(seconds) {
  const [unit, length] = AGES.find(([, length]) => seconds % length === 0) ?? ["s", 1];
  return `${number(seconds / length)} ${unit}`;
}

export function bytes(size) {
  return size < 1e9
    ? `${number(Math.ceil(size / 1e6))} MB`
    : `${number(Math.round(size / 1e8) / 10)} GB`;
}

export function ago(time) {
  const seconds = (Date.now() - new Date(time)) / 1000;
  const [unit, length] = AGES.find(([, length]) => seconds >= length) ?? [];
  return unit ? `${Math.floor(seconds / length)} ${unit} ago` : "just now";
}

/** "LOW_BATTERY", "meterRead" and "SensorNode" become "Low battery", "Meter read" and so on. */
export function words(name) {
  const text = name
    .replace(/([a-z])([A-Z])/g, "$1 $2")
    .replaceAll("_", " ")
    .toLowerCase();
  return text[0].toUpperCase() + text.slice(1);
}
