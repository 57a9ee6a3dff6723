// Commands to one prepaid meter or many. With `at`, the outcome shows on that device's page.

import { h } from "../../dom.js";
import { count, number } from "../../format.js";
import { DISCONNECT, PRICES, READ, RECONNECT } from "../../state/commands.js";
import { decimal, numberField, price } from "../forms.js";
import { dotted, notice } from "../parts.js";
import { askToSend, notBeforeField } from "./command.js";

const MOST_NAMED = 8;
const PERIODS = { sharp: "Sharp", peak: "Peak", flat: "Flat", valley: "Valley" };

const idsOf = (meters) => meters.map((meter) => meter.id);
const called = (meters) => (meters.length === 1 ? meters[0].name : count(meters.length, "meter"));

export function identity({ vendorNumber, account, site }, ...more) {
  const accountNumber = account?.accountNumber && `account ${account.accountNumber}`;
  return h(
    "p",
    { class: "muted" },
    dotted(`Meter ${vendorNumber}`, accountNumber, site?.name, ...more),
  );
}

function named(meters) {
  if (meters.length === 1) return identity(meters[0]);
  const names = meters.slice(0, MOST_NAMED).map((meter) => meter.name);
  const rest = meters.length - names.length;
  return h("p", { class: "muted" }, names.join(", "), rest > 0 && ` and ${number(rest)} more`);
}

export function offlineNotice(meters) {
  const offline = meters.filter((meter) => meter.online === false).length;
  const text =
    meters.length === 1
      ? "This meter is offline. The command will wait for it, and expires if it is not back in time."
      : `${number(offline)} of these ${offline === 1 ? "is" : "are"} offline. A command waits for its meter, and expires if that is not back in time.`;
  return offline > 0 && notice("warning", text);
}

export function askToSwitch(meters, on, at) {
  const verb = on ? "Reconnect" : "Disconnect";
  askToSend(on ? RECONNECT : DISCONNECT, () => ({ meterIds: idsOf(meters) }), {
    at,
    grave: true,
    title: `${verb} ${called(meters)}?`,
    body: () => [
      named(meters),
      h(
        "p",
        null,
        on
          ? "The supply comes back at once. Be sure that nobody is working on it."
          : "The supply is cut until someone reconnects it.",
      ),
      offlineNotice(meters),
      notBeforeField(),
    ],
    action: meters.length === 1 ? verb : `${verb} ${called(meters)}`,
    tone: on ? "primary" : "danger",
  });
}

export function askToRead(meters) {
  const quantities = ["ACTIVE_ENERGY_IMPORT", "BALANCE", "WATER_USAGE"];
  askToSend(READ, () => ({ meterIds: idsOf(meters), quantities }), {
    title: `Read ${called(meters)}?`,
    body: () => [
      named(meters),
      h("p", null, "Each gives its use and its balance."),
      offlineNotice(meters),
    ],
    action: "Read",
  });
}

export function askForPrices(meters, at) {
  const last = meters.length === 1 ? meters[0].lastSet?.tariffPrices : null;
  const variables = (fields) => ({
    meterIds: idsOf(meters),
    prices: Object.fromEntries(Object.keys(PERIODS).map((name) => [name, decimal(fields[name])])),
  });
  askToSend(PRICES, variables, {
    at,
    grave: true,
    title: `Set the prices of ${called(meters)}`,
    body: () => [
      named(meters),
      h(
        "fieldset",
        { class: "row" },
        h("legend", null, "For each kWh"),
        Object.entries(PERIODS).map(([name, label]) =>
          numberField(label, name, price, { value: last?.[name] }),
        ),
      ),
      notBeforeField(),
      offlineNotice(meters),
    ],
    action: "Set prices",
  });
}
