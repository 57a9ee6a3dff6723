// A chart for each of the open device's channels that has ever had a reading.

import { timeChart } from "../../charts/time-chart.js";
import { h } from "../../dom.js";
import { href, pageHref, route } from "../../route.js";
import { histories, rangeOf, RANGES } from "../../state/history.js";
import { rules } from "../../state/rules.js";
import { isTenant, may } from "../../state/store.js";
import { askForRule } from "../dialogs/rule.js";
import { empty, problems, section, switcher } from "../parts.js";

const RULES_DRAWN = 500;

export function history(device) {
  if (!device.channels?.length) return null;
  const range = rangeOf(device, route().range);
  const found = histories(device.id, range);
  const isOil = device.__typename === "Equipment";
  const known = isTenant() ? [] : (rules(RULES_DRAWN).data?.nodes ?? []);
  const chart = (channel) =>
    timeChart(channel, found.data && (found.data.get(channel.id) ?? []), {
      byDay: isOil,
      limits: limitsOf(device, channel, known),
      action: may("OPERATE") && ruleButton(device, channel),
    });
  const channels = device.channels
    .filter((channel) => channel.latest)
    .sort((a, b) => Boolean(a.tariffPeriod) - Boolean(b.tariffPeriod)); // Totals come first.
  const ranges = Object.keys(RANGES).map((one) => [one, href({ range: one }), one === range]);
  return section(
    isOil ? "Gas trends" : "History",
    [!isOil && importLink(device), h("span", { class: "spacer" }), switcher("Time range", ranges)],
    problems(found),
    channels.length === 0
      ? empty("No readings yet.")
      : (found.data || !found.failure) && h("div", { class: "charts" }, channels.map(chart)),
  );
}

function importLink({ id }) {
  const address = pageHref({ view: "import", into: id });
  return may("OPERATE") && h("a", { class: "small", href: address }, "Import readings");
}

function ruleButton(device, channel) {
  const onclick = () => askForRule(device, channel);
  const label = `Add a rule for ${channel.name}`;
  return h("button", { class: "link small", onclick, "aria-label": label }, "Add a rule");
}

/** Of the rules that surely watch it, and are in its own unit. */
function limitsOf(device, { id, unit, measure }, known) {
  const own = { measure, siteId: device.site?.id, deviceId: device.id, source: device.source.name };
  const fits = (filter) => Object.entries(filter).every(([name, one]) => !one || one === own[name]);
  return known
    .filter((rule) => (rule.channels ? fits(rule.channels) : rule.channelIds?.includes(id)))
    .filter((rule) => !rule.unit || rule.unit === unit)
    .flatMap(({ above, below }) => [above, below])
    .filter((limit) => limit !== null);
}
