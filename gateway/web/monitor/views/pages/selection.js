// One change to many devices. Each command is offered to those of them that can take it.

import { h } from "../../dom.js";
import { count, words } from "../../format.js";
import { href } from "../../route.js";
import { SENSORS } from "../../state/commands.js";
import { isPrepaid } from "../../state/device.js";
import { select, sensorsOf, toggle } from "../../state/selection.js";
import { may, state } from "../../state/store.js";
import { askToSend } from "../dialogs/command.js";
import { askForPrices, askToRead, askToSwitch } from "../dialogs/meters.js";
import { askToMove } from "../dialogs/placement.js";
import { interval, numberField } from "../forms.js";
import { aside, deviceLink, empty, heading, section, shortener, status, tally } from "../parts.js";
import { figures, optional, table } from "../table.js";

const few = shortener(25);
const isA = (type) => (device) => device.__typename === type;

/** Its name, its scope, who can take it and what they are called, and its question. */
const CHANGES = [
  ["Put in a site", "OPERATE", () => true, "device", askToMove],
  ["Read", "OPERATE", isPrepaid, "prepaid meter", askToRead],
  ["Set prices", "PAY", isA("ElectricityMeter"), "electricity meter", askForPrices],
  ["Disconnect", "ADMIN", isPrepaid, "prepaid meter", (meters) => askToSwitch(meters, false)],
  ["Reconnect", "ADMIN", isPrepaid, "prepaid meter", (meters) => askToSwitch(meters, true)],
  ["Set interval", "OPERATE", isA("SensorNode"), "sensor node", askForInterval],
];

export function selectionPage() {
  const devices = [...(state.selection?.values() ?? [])];
  const [shown, more] = few(devices);
  const onclick = () => state.selection ?? select([]);
  const toList = h("a", { href: href({ pane: "devices" }), onclick }, "Select devices in the list");
  const headings = ["Device", optional("Kind"), figures(h("span", { class: "unseen" }, "Remove"))];
  return [
    heading("Change many devices"),
    devices.length === 0
      ? empty([toList, ", and their commands appear here."])
      : [
          section(
            "Changes",
            null,
            h(
              "div",
              { class: "changes" },
              CHANGES.map((one) => offer(one, devices)),
            ),
          ),
          section("Selected", tally(devices.length), table(headings, shown.map(row)), more),
        ],
  ];
}

function offer([name, scope, fits, noun, question], devices) {
  const targets = devices.filter(fits);
  const disabled = !may(scope) || state.lostAt !== null;
  return (
    targets.length > 0 &&
    h(
      "button",
      { class: "card", key: name, disabled, onclick: () => question(targets) },
      h("strong", null, `${name}…`),
      h(
        "span",
        { class: "muted small" },
        may(scope) ? count(targets.length, noun) : `Needs the "${scope.toLowerCase()}" scope`,
      ),
    )
  );
}

function row(device) {
  const props = {
    class: "small",
    "aria-label": `Remove ${device.name}`,
    onclick: () => toggle(device),
  };
  const cells = [
    [deviceLink(device), device.online === false && aside(status("warning", "Offline"))],
    words(device.__typename),
    h("button", props, "Remove"),
  ];
  return { key: device.id, cells };
}

function askForInterval(nodes) {
  const variables = async ({ minutes }) => ({
    sensorIds: await sensorsOf(nodes),
    changes: { reportingIntervalMinutes: Number(minutes) },
  });
  askToSend(SENSORS, variables, {
    title: `Set the interval of ${count(nodes.length, "sensor node")}`,
    body: () => [
      h(
        "p",
        null,
        "Each of their sensors will report this often. Short intervals drain batteries.",
      ),
      numberField("Minutes", "minutes", interval, { inputmode: "numeric" }),
    ],
    action: "Set interval",
  });
}
