// A prepaid meter's balance, supply, prices and payments.

import { h } from "../../dom.js";
import { money } from "../../format.js";
import { openPayments, payments, SETTLED } from "../../state/payments.js";
import { isTenant } from "../../state/store.js";
import {
  age,
  empty,
  figure,
  morePages,
  notice,
  problems,
  section,
  tally,
  whenLoaded,
  withUnit,
} from "../parts.js";
import { paymentTable } from "../payments.js";

export function standing(meter) {
  return h(
    "div",
    { class: "figures" },
    balanceFigure(meter),
    supplyFigure(meter),
    priceFigure(meter),
  );
}

export function balanceFigure({ balance }) {
  if (!balance) return figure("Balance", null, "Not read yet");
  const { amount, currency, readAt, olderThanPayment } = balance;
  const note = olderThanPayment ? "From before the last payment" : ["Read ", age(readAt)];
  const tone = olderThanPayment ? "quiet" : amount <= 0 ? "critical" : "";
  return figure("Balance", withUnit(money(amount), currency), note, { tone });
}

/** No meter reports its relay, so this is what was last ordered, and what the balance implies. */
export function supplyFigure({ lastSet, balance }) {
  const { supply, inDoubt = [] } = lastSet ?? {};
  if (inDoubt.some(({ kind }) => ["meterDisconnect", "meterReconnect"].includes(kind))) {
    return figure("Supply", "In doubt", "A switch may not have reached it", { tone: "warning" });
  }
  if (supply && !supply.on) {
    return figure("Supply", "Disconnected", ["Switched off ", age(supply.setAt)], {
      tone: "critical",
    });
  }
  if (balance?.amount <= 0 && !balance.olderThanPayment) {
    return figure("Supply", "May be cut", "It has no credit", { tone: "warning" });
  }
  return supply
    ? figure("Supply", "Connected", ["Switched on ", age(supply.setAt)])
    : figure("Supply", "Presumed on", "No switch is on record");
}

function priceFigure({ lastSet }) {
  const {
    tariffPrices: tariff,
    tierPrices,
    waterPrices,
    priceWithPayment,
    inDoubt = [],
  } = lastSet ?? {};
  const [newest] = [
    tariff && [
      tariff,
      "Sharp, peak, flat, valley",
      [tariff.sharp, tariff.peak, tariff.flat, tariff.valley],
    ],
    tierPrices && [tierPrices, "By tier", tierPrices.values],
    waterPrices && [waterPrices, "For each m³", waterPrices.prices],
    priceWithPayment && [priceWithPayment, "With a payment", [priceWithPayment.setTo]],
  ]
    .filter(Boolean)
    .sort(([a], [b]) => Date.parse(b.setAt) - Date.parse(a.setAt));
  const doubt =
    inDoubt.some(({ kind }) => kind.endsWith("PricesSet")) && " · a later change is in doubt";
  if (!newest) return figure("Prices", null, ["None set through the gateway", doubt]);
  const [{ setAt }, kind, prices] = newest;
  return figure(
    "Prices",
    prices.map((one) => money(one)).join(" / "),
    [kind, " · set ", age(setAt), doubt],
    {
      tone: "wide",
    },
  );
}

/** A recharge does not show in the balance until the meter is read again. */
export function balanceNotice({ balance }) {
  const advice = isTenant()
    ? "It will show once the meter answers."
    : "Press Read meter to see that.";
  return (
    balance?.olderThanPayment &&
    notice("warning", `The balance was read before the last recharge. ${advice}`)
  );
}

export function meterPayments({ id }) {
  const filter = { deviceId: id, currentAccount: isTenant() }; // Not the last tenant's.
  const open = openPayments(filter);
  const settled = payments({ ...filter, statuses: SETTLED }, 5);
  return section(
    "Payments",
    settled.data && open.data && tally(settled.data.totalCount + open.data.totalCount),
    !settled.failure && problems(open),
    whenLoaded(settled, ({ nodes }) => {
      // One that has just been settled can be in both answers for a moment.
      const ids = new Set(nodes.map((one) => one.operation.id));
      const all = [
        ...(open.data?.nodes ?? []).filter((one) => !ids.has(one.operation.id)),
        ...nodes,
      ];
      if (all.length === 0) return h("div", { class: "card" }, empty("No payments yet."));
      return [paymentTable(all, { atMeter: true }), morePages(settled)];
    }),
  );
}
