// A remote meter's tests, and why those that failed did.

import { signed, words } from "../../format.js";
import { age, aside, section, status } from "../parts.js";
import { figures, optional, table } from "../table.js";

const TONES = { PENDING: "busy", SUCCESS: "good", PARTIAL_SUCCESS: "warning", ERROR: "critical" };

export function testTable(tests) {
  const headings = ["Test", "Outcome", optional("Clock"), figures("When")];
  return section("Latest tests", null, table(headings, tests.map(row)));
}

function row({ number, outcome, startedAt, receivedAt, clockOffsetSeconds: offset, ...test }) {
  const reasons = [
    test.errorMessage,
    test.serialNumberError && `Serial number: ${test.serialNumberError}`,
    test.meterTimeError && `Clock: ${test.meterTimeError}`,
    test.statusEvents?.length > 0 && `The meter flags: ${test.statusEvents.join(", ")}`,
  ];
  const at = startedAt ?? receivedAt;
  return [
    number,
    [status(TONES[outcome], words(outcome)), reasons.map((reason) => reason && aside(reason))],
    offset !== null && `${signed(offset)} s`,
    at && age(at),
  ];
}
