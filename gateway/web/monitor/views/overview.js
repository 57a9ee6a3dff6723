// The fleet at a glance, shown while no device is open.

import { h } from "../dom.js";
import { count, number, words } from "../format.js";
import { href, listHref } from "../route.js";
import { isCritical, openAlerts } from "../state/alerts.js";
import { state } from "../state/store.js";
import { empty, section, status, tally, worstTone } from "./parts.js";
import { isDown, sourceTable } from "./sources.js";

const alphabet = new Intl.Collator(undefined, { numeric: true });

export function overview() {
  const alerts = openAlerts();
  const sections = [sites(alerts), sourceTable()];
  if (state.sources.some(isDown)) sections.reverse(); // An outage must not hide below many sites.
  return [h("h1", null, "Overview"), figures(alerts), sections];
}

function figures(alerts) {
  const running = [...state.operations.values()].filter((operation) => !operation.done);
  const activity = href({ pane: "activity" });
  const figure = (label, amount, link, tone) =>
    h(
      "a",
      { class: `card figure ${amount ? tone : ""}`, href: link },
      h("strong", null, amount === undefined ? "–" : number(amount)),
      label,
    );
  return h(
    "div",
    { class: "figures" },
    figure("Devices", state.totals?.all.totalCount, listHref({}), ""),
    figure("Offline", state.totals?.offline.totalCount, listHref({ offline: "1" }), "warning"),
    figure("Critical alerts", alerts.filter(isCritical).length, activity, "critical"),
    figure("Running operations", running.length, activity, "busy"),
  );
}

function sites(alerts) {
  const bySite = Map.groupBy(alerts, (alert) => alert.device?.site?.id);
  const troubledFirst = state.sites.toSorted(
    (a, b) => bySite.has(b.id) - bySite.has(a.id) || alphabet.compare(a.name, b.name),
  );
  const cards = troubledFirst.map((site) => siteCard(site, bySite.get(site.id) ?? []));
  return section(
    "Sites",
    tally(cards.length),
    cards.length
      ? h("div", { class: "sites" }, cards)
      : empty("No sites yet. siteCreate makes one."),
  );
}

function siteCard({ id, name, devices }, alerts) {
  const kinds = [...Map.groupBy(alerts, (alert) => alert.kind)].map(([kind, found]) =>
    h("li", null, status(worstTone(found), words(kind)), tally(found.length)),
  );
  return h(
    "a",
    { class: "card site", key: id, href: listHref({ site: id }) },
    h("h3", null, name),
    h("p", { class: "muted small" }, count(devices.totalCount, "device")),
    h("ul", null, kinds.length ? kinds : h("li", null, status("good", "No alerts"))),
  );
}
