// The open device's commands, and how they are going.

import { h } from "../../dom.js";
import { givenAt, giveOnce, READ, SENSORS } from "../../state/commands.js";
import { isPrepaid, waitingCommands } from "../../state/device.js";
import { isPayment } from "../../state/operations.js";
import { may, state } from "../../state/store.js";
import { isInSync } from "../../state/sync.js";
import { askForTest } from "../dialogs/meter-test.js";
import { askForPrices, askToSwitch } from "../dialogs/meters.js";
import { choice, form, interval, numberField } from "../forms.js";
import { mayPay, operationItem } from "../operations.js";
import { aside, notice } from "../parts.js";
import { rechargeForm } from "./recharge.js";

const QUANTITIES = [
  ["ACTIVE_ENERGY_IMPORT", "Energy"],
  ["BALANCE", "Balance"],
  ["ACTIVE_POWER", "Power"],
  ["VOLTAGE_A", "Voltage"],
  ["CURRENT_A", "Current"],
];

export function commands(device) {
  const given = givenAt(device.id);
  const offered = [
    device.account && ["recharge", mayPay(), rechargeForm(device, given.sending)],
    isPrepaid(device) && ["operate", may("OPERATE"), readForm(device)],
    isPrepaid(device) && ["admin", may("ADMIN"), switches(device)],
    isElectric(device) && [
      "pay",
      may("PAY"),
      button("Set prices…", () => askForPrices([device], device.id)),
    ],
    device.sensors?.length > 0 && ["operate", may("OPERATE"), intervalForm(device)],
    device.__typename === "RemoteMeter" && ["operate", may("OPERATE"), testOffer(device)],
  ].filter(Boolean);
  const operations = shownOperations(device, given);
  if (offered.length + operations.length === 0) return null;
  const lacking = offered.filter(([, isAllowed]) => !isAllowed).map(([scope]) => `"${scope}"`);
  return h(
    "section",
    { class: "card commands", "aria-label": "Commands" },
    h(
      "div",
      { class: "forms" },
      offered.map(([, isAllowed, content]) => h("fieldset", { disabled: !isAllowed }, content)),
      lacking.length > 0 &&
        aside(`Your key lacks the ${lacking.join(", ")} scope${lacking.length > 1 ? "s" : ""}.`),
    ),
    h(
      "div",
      { role: "alert" },
      given.messages.map((message) => notice("warning", message)),
    ),
    operations.length > 0 &&
      h(
        "ul",
        { class: "feed" },
        operations.map((one) => operationItem(one, { atDevice: true })),
      ),
  );
}

/** Those given here, and anyone's that are unsettled. Others' payments have a list of their own. */
function shownOperations(device, given) {
  const own = [...given.operations.values()];
  const waiting = waitingCommands(device.id);
  const isOf = (whole, part) => whole.id === part.id || whole.id === part.parent?.id;
  return [
    ...own.map((one) => ({ ...one, waitReason: waiting.find((it) => isOf(one, it))?.waitReason })),
    ...waiting.filter((one) => !isPayment(one) && !own.some((whole) => isOf(whole, one))),
  ];
}

const isElectric = (device) => device.__typename === "ElectricityMeter";

const button = (text, onclick) => h("button", { onclick, disabled: state.lostAt !== null }, text);

function testOffer(meter) {
  return h(
    "div",
    { class: "actions" },
    button("Request a test…", () => askForTest(meter)),
    aside("MTS dials the meter, and reads its clock, registers and half hours."),
  );
}

function switches(meter) {
  return h(
    "div",
    { class: "actions" },
    button("Disconnect…", () => askToSwitch([meter], false, meter.id)),
    button("Reconnect…", () => askToSwitch([meter], true, meter.id)),
  );
}

/** Where a meter keeps money, a plain read brings its balance too. A water meter has one read. */
function readForm(meter) {
  const both = meter.account || meter.balance;
  const options = both
    ? [["ACTIVE_ENERGY_IMPORT BALANCE", "Energy and balance"], ...QUANTITIES]
    : QUANTITIES;
  return form(
    null,
    ({ quantity = "WATER_USAGE" }) =>
      giveOnce(meter.id, READ, { meterIds: [meter.id], quantities: quantity.split(" ") }),
    isElectric(meter) && choice("Quantity", "quantity", options),
    h("button", null, "Read meter"),
  );
}

function intervalForm({ id, sensors }) {
  const option = (sensor) => {
    const minutes = sensor.reportingIntervalMinutes;
    const notes = [minutes && `every ${minutes} min`, !isInSync(sensor) && "out of sync"];
    return [sensor.id, [sensor.name, ...notes].filter(Boolean).join(" · ")];
  };
  return form(
    null,
    ({ sensor, minutes }) =>
      giveOnce(id, SENSORS, {
        sensorIds: [sensor],
        changes: { reportingIntervalMinutes: Number(minutes) },
      }),
    choice("Sensor", "sensor", sensors.map(option)),
    numberField("Minutes", "minutes", interval, { inputmode: "numeric" }),
    h("button", null, "Set interval"),
  );
}
