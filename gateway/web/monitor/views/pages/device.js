// One device: what it is, what is wrong with it, its commands and its charts.

import { h } from "../../dom.js";
import { vendor, words } from "../../format.js";
import { openAlerts } from "../../state/alerts.js";
import { isPrepaid, openDevice } from "../../state/device.js";
import { isTenant, may, state } from "../../state/store.js";
import { MEASURES } from "../../state/usage.js";
import { alertItem } from "../alerts.js";
import { commands } from "../device/commands.js";
import { halfHourSection } from "../device/half-hours.js";
import { history } from "../device/history.js";
import { oilAnalysis } from "../device/oil.js";
import { balanceNotice, meterPayments, standing } from "../device/prepaid.js";
import { testTable } from "../device/tests.js";
import { askForNameAndSite } from "../dialogs/placement.js";
import {
  age,
  crumbs,
  deviceLink,
  dotted,
  empty,
  facts,
  heading,
  notice,
  problems,
  section,
  status,
  syncStatus,
  tally,
  whenLoaded,
} from "../parts.js";
import { isDown } from "../sources.js";
import { figures, table } from "../table.js";
import { usageSection } from "../usage.js";

export function devicePage(id) {
  const found = openDevice(id);
  const { device } = found;
  if (!device) {
    return [
      crumbs(),
      whenLoaded(found, () => !found.errors.length && empty("No device has this id.")),
    ];
  }
  const isOwn = isTenant();
  const alerts = openAlerts().filter((alert) => alert.device?.id === device.id);
  const hasUse = device.channels?.some(({ measure }) => measure in MEASURES);
  const onclick = () => askForNameAndSite(device);
  return [
    crumbs(
      !isOwn && device.site,
      may("OPERATE") && h("button", { class: "link small", onclick }, "Name and site…"),
    ),
    heading(
      device.name,
      device.online !== null &&
        (device.online ? status("good", "Online") : status("warning", "Offline")),
      "inSync" in device && syncStatus(device),
    ),
    facts(isOwn ? tenantFacts(device) : allFacts(device)),
    h("div", { class: "notices" }, outage(device) || problems(found), balanceNotice(device)),
    alerts.length > 0 &&
      h(
        "ul",
        { class: "feed banners", "aria-label": "Its alerts" },
        alerts.map((alert) => alertItem(alert, { atDevice: true })),
      ),
    isPrepaid(device) && standing(device),
    !isOwn && commands(device),
    isPrepaid(device) && meterPayments(device),
    device.tanks?.map(oilAnalysis),
    device.meters && meterTable(device.meters),
    device.__typename === "RemoteMeter" && halfHourSection(device),
    hasUse && usageSection({ id: device.id, timeZone: device.site?.timeZone }),
    device.tests && !isOwn && testTable(device.tests.nodes),
    history(device),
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

function tenantFacts({ __typename, vendorNumber, account, site }) {
  return { [words(__typename)]: vendorNumber, Account: account?.accountNumber, Site: site?.name };
}

function allFacts(device) {
  const { source, collector, account } = device;
  return {
    [words(device.__typename)]: device.vendorNumber,
    Outstation: device.outstationAddress,
    Account: account?.accountNumber,
    Source: dotted(source.name, vendor(source.vendor)),
    Product: device.productCode ?? device.meterType,
    Reference: device.reference,
    Software: device.softwareVersion,
    Nodes: device.nodeCount && `${device.activeNodeCount ?? "?"} of ${device.nodeCount} active`,
    Started: device.startedAt && age(device.startedAt),
    Apparatus: device.apparatusType,
    Maker: device.manufacturer,
    "Serial number": device.serialNumber,
    Via: collector && deviceLink(collector),
    Connected: device.connectedAt && age(device.connectedAt),
    Fetched: age(device.fetchedAt),
  };
}

function meterTable(meters) {
  const rows = meters.map((meter) => [deviceLink(meter), meter.vendorNumber]);
  return section("Meters", tally(rows.length), table(["Meter", figures("Address")], rows));
}
