// What is known about an UNCERTAIN payment, beside what its meter has said. It gives no verdict.

import { h } from "../dom.js";
import { minute, money, number, signed } from "../format.js";
import { givenAt, giveOnce, READ } from "../state/commands.js";
import { evidence } from "../state/payments.js";
import { may } from "../state/store.js";
import { operationItem } from "./operations.js";
import { aside, empty, facts, notice, section, whenLoaded } from "./parts.js";
import { figures, table } from "./table.js";

const QUANTITIES = ["ACTIVE_ENERGY_IMPORT", "BALANCE", "WATER_USAGE"];

export function evidenceSection(operation) {
  const found = evidence(operation);
  const { id } = operation.device;
  const onclick = () => giveOnce(id, READ, { meterIds: [id], quantities: QUANTITIES });
  const { messages, operations } = givenAt(id);
  const read = operations.get("meterRead");
  return section(
    "Evidence",
    [
      h("span", { class: "spacer" }),
      may("OPERATE") && h("button", { class: "small", onclick }, "Read the meter now"),
    ],
    messages.map((message) => notice("warning", message)),
    whenLoaded(
      found,
      () =>
        found.registers && [
          h("div", { class: "side-by-side" }, sent(operation, found), readings(found)),
          outcomes(found),
        ],
    ),
    read && read.status !== "SUCCEEDED" && h("ul", { class: "card feed" }, operationItem(read)),
  );
}

function sent({ vendorStatus }, { payment, count, others }) {
  return h(
    "div",
    { class: "card" },
    h("h3", null, "What was sent"),
    facts({
      Amount: payment && money(payment.amount, payment.currency),
      Account: payment?.accountNumber,
      "Its count": payment?.rechargeCount,
      "Last count accepted": count && String(count),
      "The vendor's last word": vendorStatus ?? "None",
      "Other payments since the reading before": others.map((one) => money(one.amount)).join(", "),
    }),
    payment?.rechargeCount &&
      aside(`If the meter's display shows the count ${payment.rechargeCount}, it was credited.`),
  );
}

function readings({ registers }) {
  const row = ({ name, unit, measure, before, after }) => {
    const write = measure === "BALANCE" ? money : number;
    const cell = (reading) =>
      reading ? [write(reading.value), aside(minute(reading.at))] : "Not read";
    const change =
      before && after && signed(Math.round((after.value - before.value) * 1000) / 1000);
    return [[name, aside(unit)], cell(before), cell(after), change];
  };
  const headings = ["Reading", figures("Before"), figures("Since"), figures("Change")];
  return h(
    "div",
    { class: "card" },
    h("h3", null, "What the meter says"),
    registers.length ? table(headings, registers.map(row)) : empty("It has never been read."),
  );
}

function outcomes({ payment, balance, others }) {
  if (!payment || !balance?.before) {
    return notice("quiet", "No balance was read before this payment, so there is none to compare.");
  }
  const sum = (amount) => money(amount.toFixed(2), payment.currency);
  const { before, after } = balance;
  return notice(
    "quiet",
    `If it was credited, expect ${sum(before.value + Number(payment.amount))}, less what has been used. `,
    `If not, expect ${sum(before.value)}, less the same. `,
    others.length > 0 && "The other payments may add to both. ",
    h(
      "strong",
      null,
      after ? `The balance is now ${sum(after.value)}.` : "It has not been read since.",
    ),
  );
}
