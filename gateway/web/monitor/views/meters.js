// A collector's meters, and a remote meter's tests.

import { h } from "../dom.js";
import { number, words } from "../format.js";
import { deviceHref } from "../route.js";
import { age, section, status, table, tally } from "./parts.js";

const TONES = { PENDING: "busy", SUCCESS: "good", PARTIAL_SUCCESS: "warning", ERROR: "critical" };

export function meterTable(meters) {
  const rows = meters.map(({ id, name, vendorNumber }) => [
    h("a", { href: deviceHref(id) }, name),
    vendorNumber,
  ]);
  return section("Meters", tally(rows.length), table(["Meter", "Address"], rows));
}

export function testTable(tests) {
  const rows = tests.map(({ outcome, startedAt, clockOffsetSeconds: offset, ...test }) => [
    test.number,
    status(TONES[outcome], words(outcome)),
    offset !== null && `${offset > 0 ? "+" : ""}${number(offset)} s`,
    startedAt && age(startedAt),
  ]);
  return section("Latest tests", null, table(["Test", "Outcome", "Clock", "Started"], rows));
}
