// Whether alerts are getting out, by webhook, email and chat.

import { h } from "../dom.js";
import { count, words } from "../format.js";
import { destinations } from "../state/fleet.js";
import { age, aside, notice, section, status } from "./parts.js";
import { figures, optional, table } from "./table.js";

/** For every page, since those who wait for a message cannot know that it did not come. */
export function destinationNotice() {
  const names = destinations()
    .filter((one) => one.failingSince)
    .map((one) => one.name);
  return names.length > 0 && notice("warning", `Messages are not reaching ${names.join(", ")}.`);
}

export function destinationTable() {
  const headings = ["Destination", optional("Kind"), "Health", figures("Last delivery")];
  const rows = destinations().map(row);
  return rows.length > 0 && section("Destinations", null, table(headings, rows));
}

function row({ name, kind, deliveredAt, failingSince, failure, missedCount, warnings }) {
  const usual = deliveredAt ? status("good", "Delivering") : status("quiet", "Nothing sent yet");
  const began = failingSince && h("span", { class: "muted" }, " · began ", age(failingSince));
  const notes = [failure, missedCount > 0 && `${count(missedCount, "event")} missed.`, ...warnings];
  return [
    name,
    words(kind),
    [
      failingSince ? status("critical", "Failing") : usual,
      began,
      notes.map((one) => one && aside(one)),
    ],
    deliveredAt && age(deliveredAt),
  ];
}
