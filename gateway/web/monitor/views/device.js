// One device: what it is, what is wrong with it, its commands and its charts.

import { h } from "../dom.js";
import { vendor, words } from "../format.js";
import { deviceHref, href, listHref } from "../route.js";
import { openAlerts } from "../state/alerts.js";
import { state } from "../state/store.js";
import { commands } from "./commands.js";
import { history } from "./history.js";
import { meterTable, testTable } from "./meters.js";
import { oilAnalysis } from "./oil.js";
import { age, dotted, empty, notice, status, syncStatus } from "./parts.js";
import { balanceNotice, money } from "./recharge.js";
import { isDown } from "./sources.js";

export function devicePage(detail) {
  const { device, errors } = detail;
  const messages = new Set(errors.map((error) => error.message));
  const problems = [...messages].map((message) => notice("warning", message));
  const home = h("a", { href: href({ device: null, range: null }) }, "Overview");
  if (!device) {
    const text = device === null ? "No device has this id." : "Loading…";
    return [h("p", { class: "crumbs" }, home), problems.length ? problems : empty(text)];
  }
  const { site } = device;
  const alerts = openAlerts().filter((alert) => alert.device?.id === device.id);
  return [
    h(
      "p",
      { class: "crumbs" },
      home,
      site && [" / ", h("a", { href: listHref({ site: site.id }) }, site.name)],
    ),
    h(
      "header",
      { class: "device-name" },
      h("h1", null, device.name),
      device.online !== null &&
        (device.online ? status("good", "Online") : status("warning", "Offline")),
      "inSync" in device && syncStatus(device),
    ),
    facts(device),
    h(
      "div",
      { class: "notices" },
      outage(device) || problems,
      balanceNotice(device),
      alerts.map(({ severity, kind, message }) =>
        notice(severity.toLowerCase(), h("strong", null, words(kind)), " · ", message),
      ),
    ),
    commands(detail),
    device.tanks?.map(oilAnalysis),
    device.meters && meterTable(device.meters),
    device.tests && testTable(device.tests.nodes),
    history(detail),
  ];
}

function outage({ source, fetchedAt }) {
  return (
    state.sources.some((one) => one.name === source.name && isDown(one)) &&
    notice(
      "critical",
      `The source ${source.name} is down. It last told of this device `,
      age(fetchedAt),
      ".",
    )
  );
}

function facts(device) {
  const { source, collector, account, balance } = device;
  const { tariffPrices: prices, supply } = device.lastSet ?? {};
  const known = Object.entries({
    [words(device.__typename)]: device.vendorNumber,
    Source: dotted(source.name, vendor(source.vendor)),
    Product: device.productCode,
    Software: device.softwareVersion,
    Nodes: device.nodeCount && `${device.activeNodeCount ?? "?"} of ${device.nodeCount} active`,
    Started: device.startedAt && age(device.startedAt),
    Apparatus: device.apparatusType,
    Maker: device.manufacturer,
    "Serial number": device.serialNumber,
    Via: collector && h("a", { href: deviceHref(collector.id) }, collector.name),
    Connected: device.connectedAt && age(device.connectedAt),
    Account: account?.accountNumber,
    Balance: balance && dotted(money(device, balance.amount), age(balance.readAt)),
    "Prices set":
      prices &&
      dotted([prices.sharp, prices.peak, prices.flat, prices.valley].join(" / "), age(prices.setAt)),
    Supply: supply && dotted(supply.on ? "Reconnected" : "Disconnected", age(supply.setAt)),
    Fetched: age(device.fetchedAt),
  }).filter(([, value]) => value);
  return h(
    "dl",
    { class: "facts" },
    known.map(([name, value]) => h("div", null, h("dt", null, name), h("dd", null, value))),
  );
}
