// The fleet at a glance.

import { h } from "../../dom.js";
import { count, number, words } from "../../format.js";
import { href, listHref, siteHref } from "../../route.js";
import { isCritical, openAlerts } from "../../state/alerts.js";
import { deviceCounts, totals } from "../../state/fleet.js";
import { isForLater } from "../../state/operations.js";
import { state } from "../../state/store.js";
import { destinationTable } from "../destinations.js";
import {
  aside,
  empty,
  figure,
  heading,
  problems,
  section,
  shortener,
  status,
  tally,
  worstTone,
} from "../parts.js";
import { isDown, sourceTable } from "../sources.js";

const SITES_AT_ONCE = 24;
const alphabet = new Intl.Collator(undefined, { numeric: true });
const fewSites = shortener(SITES_AT_ONCE);

export function overview() {
  const alerts = openAlerts();
  const sections = [sites(alerts), sourceTable()];
  if (state.sources.some(isDown)) sections.reverse(); // An outage must not hide below many sites.
  return [heading("Overview"), headlines(alerts), sections, destinationTable()];
}

function headlines(alerts) {
  const found = totals();
  const running = [...state.operations.values()].filter((one) => !one.done && !isForLater(one));
  const activity = href({ pane: "activity" });
  const link = (label, amount, href, tone) =>
    figure(label, amount && number(amount), null, { href, tone: amount ? tone : "" });
  return [
    h("div", { class: "notices" }, state.lostAt === null && problems(found)),
    h(
      "div",
      { class: "figures" },
      link("Devices", found.data?.all.totalCount, listHref({}), ""),
      link("Offline", found.data?.offline.totalCount, listHref({ offline: "1" }), "warning"),
      link("Critical alerts", alerts.filter(isCritical).length, activity, "critical"),
      link("Running operations", running.length, activity, "busy"),
    ),
  ];
}

function sites(alerts) {
  const bySite = Map.groupBy(alerts, (alert) => alert.device?.site?.id);
  const trouble = ({ id }) => (bySite.has(id) ? 1 + bySite.get(id).some(isCritical) : 0);
  const [shown, more] = fewSites(
    state.sites.toSorted((a, b) => trouble(b) - trouble(a) || alphabet.compare(a.name, b.name)),
  );
  const cards = shown.map((site, index) => {
    const place = index % SITES_AT_ONCE;
    const counts = deviceCounts(shown.slice(index - place, index - place + SITES_AT_ONCE));
    return siteCard(site, counts.data?.[`s${place}`].totalCount, bySite.get(site.id) ?? []);
  });
  const none = 'No sites yet. Open a device, and press "Name and site".';
  return section(
    "Sites",
    tally(state.sites.length),
    cards.length
      ? h("div", { class: "sites" }, cards)
      : empty(state.sitesAreKnown ? none : "Loading…"),
    more,
  );
}

function siteCard({ id, name }, devices, alerts) {
  const kinds = [...Map.groupBy(alerts, (alert) => alert.kind)].map(([kind, found]) =>
    h("li", null, status(worstTone(found), words(kind)), tally(found.length)),
  );
  return h(
    "a",
    { class: "card site", key: id, href: siteHref(id) },
    h("h3", null, name),
    aside(devices === undefined ? "…" : count(devices, "device")),
    h("ul", null, kinds.length ? kinds : h("li", null, status("good", "No alerts"))),
  );
}
