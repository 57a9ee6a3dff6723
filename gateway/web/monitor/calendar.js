// Calendar days as the graph writes them, "2026-03-29". They belong to no time zone.

const DAY_MS = 86_400_000;
const written = (time) => new Date(time).toISOString().slice(0, 10);

/** Whether it is a day that exists, in a year that a meter may have seen. */
export const isDay = (text) =>
  /^(19[7-9]|2[01]\d)\d-\d\d-\d\d$/.test(text) &&
  !Number.isNaN(Date.parse(text)) &&
  written(text) === text;

/** In that IANA zone, or else the browser's. Sweden writes dates as the graph does. */
export const today = (timeZone) =>
  new Intl.DateTimeFormat("sv", { timeZone: timeZone ?? undefined }).format();

export const addDays = (day, days) => written(Date.parse(day) + days * DAY_MS);

/** The first day of the month that is so many months from that day's. */
export function monthStart(day, months = 0) {
  const date = new Date(day);
  return written(Date.UTC(date.getUTCFullYear(), date.getUTCMonth() + months));
}

export const yearStart = (day, years = 0) => `${Number(day.slice(0, 4)) + years}-01-01`;

/** The moment at which that day begins for the browser. */
export const midnight = (day) => new Date(`${day}T00:00`);

export const nameOf = (day, options) =>
  new Date(day).toLocaleDateString(undefined, { timeZone: "UTC", ...options });
