// The sources' and the database's health: in brief for the top bar, and in full for the overview.

import { h } from "../dom.js";
import { bytes, vendor } from "../format.js";
import { listHref } from "../route.js";
import { state } from "../state/store.js";
import { age, aside, dotted, notice, section, status } from "./parts.js";
import { figures, optional, table } from "./table.js";

export const isDown = (source) => source.health.reachable === false;

function verdict({ reachable, message }) {
  if (reachable === null) return { tone: "quiet", text: "Not asked yet" };
  if (!reachable) return { tone: "critical", text: "Down" };
  return message ? { tone: "warning", text: "Up, with warnings" } : { tone: "good", text: "Up" };
}

export function sourceStrip() {
  const item = ({ id, name, health }) => {
    const { tone, text } = verdict(health);
    const said = h("span", { class: tone !== "critical" && "unseen" }, ` ${text.toLowerCase()}`);
    return h("li", { key: id, title: health.message ?? text }, status(tone, name, said));
  };
  // Trouble comes first, in case there are more sources than room.
  const sources = state.sources.toSorted((a, b) => isDown(b) - isDown(a));
  return h("ul", { class: "source-strip", "aria-label": "Source health" }, sources.map(item));
}

export function sourceTable() {
  return section(
    "Sources",
    null,
    table(["Source", optional("Vendor"), "Health", figures("Checked")], state.sources.map(row)),
    state.database && databaseLine(state.database),
  );
}

const PROBLEMS = {
  FULL: "The gateway's disk is full.",
  DAMAGED: "The gateway's database is damaged.",
  UNAVAILABLE: "The gateway cannot use its database.",
};

/** For every page, since a database that is full can hold no alert. */
export function databaseNotice() {
  const { problem, writable, message, failingSince } = state.database ?? {};
  return (
    problem &&
    notice(
      "critical",
      h("strong", null, PROBLEMS[problem]),
      !writable && " Commands, payments, readings and alerts cannot be stored.",
      ` ${message ?? ""} `,
      failingSince && ["It began ", age(failingSince), "."],
    )
  );
}

function databaseLine({ problem, sizeBytes, freeBytes }) {
  return h(
    "p",
    { class: "database muted" },
    dotted(
      problem ? status("critical", "Database failing") : status("good", "Database working"),
      sizeBytes !== null && bytes(sizeBytes),
      freeBytes !== null && `${bytes(freeBytes)} free on its disk`,
    ),
  );
}

function row({ name, health, ...source }) {
  const { tone, text } = verdict(health);
  return [
    h("a", { href: listHref({ source: name }) }, name),
    vendor(source.vendor),
    [
      status(tone, text),
      health.failingSince && h("span", { class: "muted" }, " · began ", age(health.failingSince)),
      health.message && aside(health.message),
    ],
    health.checkedAt && age(health.checkedAt),
  ];
}
