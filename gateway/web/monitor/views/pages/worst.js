// Where to look first: the lowest balances, the weakest batteries and the fastest rising gases.

import { h } from "../../dom.js";
import { day, money, number, signed, words } from "../../format.js";
import { route } from "../../route.js";
import { worstFirst } from "../../state/worst.js";
import { routeChoice } from "../forms.js";
import {
  age,
  aside,
  deviceLink,
  dotted,
  empty,
  heading,
  morePages,
  section,
  status,
  unavailableNotice,
  whenLoaded,
} from "../parts.js";
import { siteChoice } from "../site-choice.js";
import { figures, leading, optional, table } from "../table.js";

const GASES = ["HYDROGEN", "ACETYLENE", "ETHYLENE", "METHANE", "ETHANE", "CARBON_MONOXIDE"];
const spacer = () => h("span", { class: "spacer" });

export function worstPage() {
  const gas = GASES.find((one) => one === route().gas) ?? GASES[0];
  const gases = GASES.map((one) => [one, words(one)]);
  const read = [optional("Read"), ({ latest }) => age(latest.at)];
  return [
    heading("Worst first", spacer(), siteChoice("Site of the lists")),
    section(
      "Lowest balances",
      null,
      list("BALANCE", "LOWEST_FIRST", [read, [figures("Balance"), balance]]),
    ),
    section(
      "Weakest batteries",
      null,
      list("BATTERY", "LOWEST_FIRST", [read, [figures("Battery"), level]]),
    ),
    section(
      "Fastest rising gases",
      [spacer(), routeChoice("gas", "Gas", gases, gas)],
      list(gas, "FASTEST_RISING_FIRST", [
        [optional("Sampled"), ({ latest }) => day(latest.at)],
        [figures("Level"), level],
        [figures("A day"), rate],
      ]),
    ),
  ];
}

const level = ({ latest, unit }) => `${number(latest.value)} ${unit ?? ""}`;

const rate = ({ changePerDay, unit }) =>
  changePerDay === null ? "One sample" : `${signed(changePerDay)} ${unit ?? ""}`;

function balance({ latest: { value }, unit }) {
  return value > 0 ? money(value, unit) : status("critical", money(value, unit));
}

/** `columns` are `[heading, cell(channel)]`. */
function list(measure, order, columns) {
  const found = worstFirst({ measure, siteId: route().site }, order);
  const row = (channel) => [
    [
      deviceLink(channel.device),
      aside(dotted(channel.device.site?.name, GASES.includes(measure) && channel.name)),
    ],
    ...columns.map(([, cell]) => cell(channel)),
  ];
  return whenLoaded(found, (page) => {
    const read = page.nodes.filter(({ latest, device }) => latest && device); // The rest come last.
    return [
      unavailableNotice(page),
      read.length
        ? table([leading("Device"), ...columns.map(([title]) => title)], read.map(row))
        : h("div", { class: "card" }, empty("Nothing here has such a reading.")),
      read.length === page.nodes.length && morePages(found),
    ];
  });
}
