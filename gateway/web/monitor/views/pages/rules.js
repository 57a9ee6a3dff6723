// Users' own rules for alerts.

import { h } from "../../dom.js";
import { count, duration, number, words } from "../../format.js";
import { channelNamed, deleteRule, rules } from "../../state/rules.js";
import { may, state } from "../../state/store.js";
import { ask } from "../dialogs/dialog.js";
import {
  aside,
  deviceLink,
  dotted,
  empty,
  heading,
  morePages,
  status,
  whenLoaded,
} from "../parts.js";
import { figures, table } from "../table.js";

export function rulesPage() {
  const found = rules(25);
  const headings = ["Rule", "Watches", figures(h("span", { class: "unseen" }, "Delete"))];
  const none = 'No rules yet. Open a device, and press "Add a rule" on one of its charts.';
  return [
    heading("Rules"),
    h(
      "section",
      null,
      whenLoaded(found, ({ nodes }) => [
        nodes.length ? table(headings, nodes.map(row)) : h("div", { class: "card" }, empty(none)),
        morePages(found),
      ]),
    ),
  ];
}

function row(rule) {
  const spoken = h("span", { class: "unseen" }, `${words(rule.severity)}: `);
  const props = {
    class: "small",
    "aria-label": `Delete ${rule.name}`,
    onclick: () => askToDelete(rule),
  };
  const cells = [
    [status(rule.severity.toLowerCase(), spoken, rule.name), aside(condition(rule))],
    watched(rule),
    may("OPERATE") && h("button", props, "Delete…"),
  ];
  return { key: rule.id, cells };
}

function condition({ above, below, unit, forSeconds, silentSeconds }) {
  const limit = (word, value) => value !== null && `${word} ${number(value)} ${unit ?? ""}`.trim();
  const limits = [limit("above", above), limit("below", below)].filter(Boolean).join(" or ");
  const parts = [
    limits && (forSeconds ? `${limits} for ${duration(forSeconds)}` : limits),
    silentSeconds && `silent for ${duration(silentSeconds)}`,
  ];
  return `When ${parts.filter(Boolean).join(", or ")}`;
}

function watched({ channelIds, channels }) {
  if (channels) {
    const { measure, siteId, source, deviceId, search } = channels;
    const site =
      siteId && (state.sites.find(({ id }) => id === siteId)?.name ?? "A site that is gone");
    const where = dotted(site, source, deviceId && "One device", search && `“${search}”`);
    return [`Every ${measure ? words(measure).toLowerCase() : ""} channel`, aside(where)];
  }
  const only = channelIds.length === 1 && channelNamed(channelIds[0]);
  return only?.device
    ? [deviceLink(only.device), aside(only.name)]
    : count(channelIds.length, "channel");
}

function askToDelete({ id, name }) {
  ask({
    title: `Delete the rule “${name}”?`,
    body: () => h("p", null, "Its open alerts are cleared."),
    action: "Delete",
    tone: "danger",
    submit: () => deleteRule(id),
  });
}
