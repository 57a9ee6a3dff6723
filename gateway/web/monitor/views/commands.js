// The open device's commands, and how the last one is going.

import { h } from "../dom.js";
import { readMeter, setReportingInterval } from "../state/commands.js";
import { state } from "../state/store.js";
import { isInSync } from "../state/sync.js";
import { operationItem } from "./operations.js";
import { form, notice } from "./parts.js";
import { rechargeForm } from "./recharge.js";

const QUANTITIES = {
  ElectricityMeter: {
    ACTIVE_ENERGY_IMPORT: "Energy",
    BALANCE: "Balance",
    ACTIVE_POWER: "Power",
    VOLTAGE_A: "Voltage",
    CURRENT_A: "Current",
  },
  WaterMeter: { WATER_USAGE: "Water usage" },
};

export function commands({ device, command }) {
  const quantities = QUANTITIES[device.__typename];
  const forms = [
    quantities && guarded("operate", readForm(device, quantities)),
    device.account && guarded("pay", rechargeForm(device, command?.sending)),
    device.sensors?.length > 0 && guarded("operate", intervalForm(device.sensors)),
  ];
  return (
    forms.some(Boolean) &&
    h(
      "section",
      { class: "card commands", "aria-label": "Commands" },
      h("div", { class: "forms" }, forms),
      h(
        "div",
        { role: "alert" },
        command?.messages.map((message) => notice("warning", message)),
      ),
      command?.operation && h("ul", { class: "feed" }, operationItem(command.operation)),
    )
  );
}

function guarded(scope, content) {
  const allowed = state.caller.scopes.includes(scope.toUpperCase());
  return h(
    "fieldset",
    { disabled: !allowed },
    content,
    !allowed && h("p", { class: "muted small" }, `Your key lacks the "${scope}" scope.`),
  );
}

function readForm(meter, quantities) {
  const options = Object.entries(quantities).map(([value, text]) => h("option", { value }, text));
  return form(
    null,
    ({ quantity }) => readMeter(meter.id, quantity),
    h("label", null, "Quantity", h("select", { name: "quantity" }, options)),
    h("button", null, "Read meter"),
  );
}

function intervalForm(sensors) {
  const option = (sensor) => {
    const minutes = sensor.reportingIntervalMinutes;
    const notes = [minutes && `every ${minutes} min`, !isInSync(sensor) && "out of sync"];
    const text = [sensor.name, ...notes].filter(Boolean).join(" · ");
    return h("option", { key: sensor.id, value: sensor.id }, text);
  };
  return form(
    null,
    ({ sensor, minutes }) => setReportingInterval(sensor, Number(minutes)),
    h("label", null, "Sensor", h("select", { name: "sensor" }, sensors.map(option))),
    h(
      "label",
      null,
      "Minutes",
      h("input", { name: "minutes", type: "number", min: 1, required: true }),
    ),
    h("button", null, "Set interval"),
  );
}
