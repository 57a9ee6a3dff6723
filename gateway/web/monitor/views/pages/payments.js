// Every payment: those that need a person first, then a search with its totals.

import { addDays, isDay, midnight } from "../../calendar.js";
import { h } from "../../dom.js";
import { count, money, words } from "../../format.js";
import { amend, route } from "../../route.js";
import { UNSETTLED } from "../../state/operations.js";
import { payments, SETTLED } from "../../state/payments.js";
import { field, routeChoice, searchBox } from "../forms.js";
import {
  empty,
  figure,
  heading,
  morePages,
  section,
  tally,
  whenLoaded,
  withUnit,
} from "../parts.js";
import { paymentTable } from "../payments.js";
import { siteChoice } from "../site-choice.js";

const STATUSES = [...UNSETTLED, ...SETTLED];
const TONES = { UNCERTAIN: "warning", FAILED: "critical" };

export function paymentsPage() {
  const { q: search, status, site: siteId, from, to } = route();
  const uncertain = payments({ statuses: ["UNCERTAIN"] }, 10);
  const isBackwards = isDay(from) && isDay(to) && from > to;
  const filter = {
    search,
    siteId,
    statuses: STATUSES.includes(status) ? [status] : null,
    from: isDay(from) ? midnight(from) : null,
    to: isDay(to) ? midnight(addDays(to, 1)) : null,
  };
  return [
    heading("Payments"),
    uncertain.data?.totalCount > 0 &&
      section(
        "To settle",
        tally(uncertain.data.totalCount),
        paymentTable(uncertain.data.nodes),
        morePages(uncertain),
      ),
    section(
      "All payments",
      null,
      filters(),
      isBackwards ? empty("The first day is after the last.") : results(payments(filter, 50)),
    ),
  ];
}

function filters() {
  const day = (label, name) => {
    const onchange = ({ target: { value } }) =>
      (!value || isDay(value)) && amend({ [name]: value });
    return field(label, name, { type: "date", value: route()[name] ?? "", onchange });
  };
  return h(
    "div",
    { class: "toolbar", role: "search", "aria-label": "Payments" },
    searchBox("q", "Search payments", "Meter, account or payment key"),
    routeChoice("status", "Status", [
      ["", "Any status"],
      ...STATUSES.map((one) => [one, words(one)]),
    ]),
    siteChoice("Site of the payments"),
    day("From", "from"),
    day("To", "to"),
  );
}

function results(found) {
  const total = ({ status, amount, currency, paymentCount }) =>
    figure(words(status), withUnit(money(amount), currency), count(paymentCount, "payment"), {
      tone: TONES[status],
    });
  return whenLoaded(found, ({ nodes, totals }) =>
    nodes.length
      ? [h("div", { class: "figures" }, totals.map(total)), paymentTable(nodes), morePages(found)]
      : h("div", { class: "card" }, empty("No payment matches.")),
  );
}
