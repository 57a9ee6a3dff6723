// One site: what it uses, who uses most, and what is wrong there.

import { h } from "../../dom.js";
import { count, number } from "../../format.js";
import { listHref, pageHref } from "../../route.js";
import { openAlerts } from "../../state/alerts.js";
import { deviceCounts } from "../../state/fleet.js";
import { state } from "../../state/store.js";
import { largestUsers, totalOf } from "../../state/usage.js";
import { alertItem } from "../alerts.js";
import {
  crumbs,
  deviceLink,
  dotted,
  empty,
  heading,
  section,
  shortener,
  status,
  tally,
  whenLoaded,
} from "../parts.js";
import { figures, optional, table } from "../table.js";
import { amountUsed, spanName, usageSection } from "../usage.js";

const fewUsers = shortener(8);
const fewAlerts = shortener(20);

export function sitePage(id) {
  const site = state.sites.find((one) => one.id === id);
  if (!site) return [crumbs(), empty(state.sitesAreKnown ? "No site has this id." : "Loading…")];
  const devices = deviceCounts([site]).data?.s0.totalCount;
  const link = (text, href) => h("a", { href }, text);
  return [
    crumbs(),
    heading(site.name, site.timeZone && h("span", { class: "muted small" }, site.timeZone)),
    h(
      "p",
      { class: "links muted" },
      dotted(
        link(devices === undefined ? "Devices" : count(devices, "device"), listHref({ site: id })),
        link("Payments", pageHref({ view: "payments" })),
        link("Worst first", pageHref({ view: "worst" })),
      ),
    ),
    usageSection({ ...site, isSite: true }, (...chosen) => users(id, ...chosen)),
    alerts(id),
  ];
}

function users(id, measure, span, periods) {
  const found = largestUsers(id, measure, span);
  const [total, { unit }] = [totalOf(periods), periods[0]];
  const [shown, more] = fewUsers(found.data ?? []);
  const row = ({ value, isTotalled, ...device }) => [
    [deviceLink(device), !isTotalled && h("span", { class: "tally" }, "sub-meter")],
    value > 0 && shareBar(value / shown[0].value),
    value === null ? "No readings" : `${amountUsed(value)} ${unit}`,
    value !== null && total > 0 && `${number(Math.round((100 * value) / total))} %`,
  ];
  const headings = [
    "Device",
    optional("Against the largest"),
    figures("Use"),
    figures("Of the site"),
  ];
  return section(
    "Largest users",
    h("span", { class: "muted" }, spanName(span.by, span.from)),
    whenLoaded(found, () => [table(headings, shown.map(row)), more]),
  );
}

function shareBar(share) {
  const bar = h("rect", { width: `${100 * share}%`, height: "100%", rx: 2 });
  return h("svg", { class: "share", "aria-hidden": "true" }, bar);
}

function alerts(id) {
  const own = openAlerts().filter((alert) => alert.device?.site?.id === id);
  const [shown, more] = fewAlerts(own);
  return section(
    "Alerts here",
    tally(own.length),
    own.length
      ? h(
          "ul",
          { class: "card feed" },
          shown.map((alert) => alertItem(alert)),
        )
      : h("div", { class: "card" }, empty(status("good", "No alerts"))),
    more,
  );
}
