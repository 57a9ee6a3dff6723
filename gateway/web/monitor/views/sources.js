// The sources' health: in brief for the top bar, and in full for the overview.

import { h } from "../dom.js";
import { vendor } from "../format.js";
import { listHref } from "../route.js";
import { state } from "../state/store.js";
import { age, section, status, table } from "./parts.js";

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
    table(["Source", "Vendor", "Health", "Checked"], state.sources.map(row)),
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
      health.message && h("p", { class: "muted small" }, health.message),
    ],
    health.checkedAt && age(health.checkedAt),
  ];
}
