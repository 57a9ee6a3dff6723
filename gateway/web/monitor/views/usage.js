// A site's or a device's use as bars, against the month or the year before.

import { nameOf } from "../calendar.js";
import { barChart } from "../charts/bar-chart.js";
import { h } from "../dom.js";
import { count, number, signed } from "../format.js";
import { href, route } from "../route.js";
import { attempt, givenAt } from "../state/commands.js";
import { downloadUsage } from "../state/downloads.js";
import { chosenSpan, isWhole, likeForLike, MEASURES, totalOf, usage } from "../state/usage.js";
import { empty, figure, notice, problems, section, switcher, withUnit } from "./parts.js";

const NAMES = {
  DAY: {
    span: { month: "long", year: "numeric" },
    bar: { weekday: "short", day: "numeric", month: "short" },
  },
  MONTH: { span: { year: "numeric" }, bar: { month: "long", year: "numeric" } },
};

export const spanName = (by, first) => nameOf(first, NAMES[by].span);

/** Use is rounded as a person would say it. */
export const amountUsed = (value) => number(value >= 100 ? Math.round(value) : value);

/** `owner` is `{ id, timeZone, isSite }`. `beneath(measure, span, periods)` draws what follows. */
export function usageSection(owner, beneath) {
  const span = chosenSpan(owner.timeZone);
  const found = usage(owner.id, span);
  const measures = [...found.byMeasure.keys()];
  const measure = measures.find((one) => one === route().measure) ?? measures[0];
  const use = found.byMeasure.get(measure);
  if (found.data && !use && !found.errors.length) {
    return (
      owner.isSite && section("Use", null, empty("No meter here counts energy, water or gas."))
    );
  }
  const download = `download ${owner.id}`;
  const onclick = () => attempt(download, () => downloadUsage(owner, measure, span));
  const controls = [
    measures.length > 1 &&
      switcher(
        "What is used",
        measures.map((one) => [MEASURES[one], href({ measure: one }), one === measure]),
      ),
    h(
      "div",
      { class: "actions" },
      switcher("Length of a bar", [
        ["Days", href({ by: null, on: null }), span.by === "DAY"],
        ["Months", href({ by: "month" }), span.by === "MONTH"],
      ]),
      h("button", { class: "small", onclick, disabled: !use }, "CSV"),
    ),
  ];
  return [
    section(
      "Use",
      controls,
      problems(found),
      givenAt(download).messages.map((message) => notice("critical", message)),
      h(
        "div",
        { class: "card usage" },
        h("div", { class: "summary" }, stepper(span), use && summary(use, span)),
        use
          ? chart(owner, use, span)
          : !found.failure && h("p", { class: "plot empty" }, "Loading…"),
      ),
    ),
    use && beneath?.(measure, span, use.periods),
  ];
}

function stepper({ by, before, from, to, isLatest }) {
  const step = (sign, on) =>
    h("a", { class: "button", href: href({ on }), "aria-label": spanName(by, on) }, sign);
  return h(
    "nav",
    { class: "stepper", "aria-label": "Period" },
    step("‹", before),
    h("h3", null, spanName(by, from)),
    !isLatest && step("›", to),
  );
}

function summary(use, { by, before, isLatest }) {
  const { unit } = use.periods[0];
  const total = (label, periods) => {
    const sum = totalOf(periods);
    const gaps = periods.filter((one) => isOver(one) && !isWhole(one)).length;
    const note = gaps > 0 && `${count(gaps, by.toLowerCase())} incomplete`;
    return sum === null
      ? figure(label, null, "No readings")
      : figure(label, withUnit(amountUsed(sum), unit), note);
  };
  const { change, compared } = likeForLike(use);
  return [
    total(isLatest ? "So far" : "Total", use.periods),
    total(spanName(by, before), use.earlier),
    change === null
      ? figure("Change", null, "Nothing to compare")
      : figure(
          "Change",
          withUnit(signed(Math.round(change * 1000) / 10), "%"),
          `Over the same ${count(compared, by.toLowerCase())}`,
        ),
  ];
}

const isOver = ({ end }) => Date.parse(end) <= Date.now();

function chart({ id }, { periods, earlier }, { by, before }) {
  const bars = periods.map((period, index) => ({
    time: period.day,
    label: nameOf(period.day, NAMES[by].bar),
    tick: by === "MONTH" ? nameOf(period.day, { month: "short" }) : index % 2 === 0 && index + 1,
    isMinor: index % (by === "MONTH" ? 2 : 4) > 0,
    value: period.value,
    earlier: earlier[index]?.value,
    earlierLabel: earlier[index] && nameOf(earlier[index].day, NAMES[by].bar),
    kind: kindOf(period),
    note: noteOn(period),
  }));
  const label = `Use by ${by.toLowerCase()}`;
  const { unit } = periods[0];
  return barChart({ id: `use ${id}`, label, bars, unit, earlierName: spanName(by, before) });
}

function kindOf(period) {
  if (period.value === null) return isOver(period) ? "missing" : "future";
  if (!isWhole(period)) return "partial";
  return period.estimated ? "estimated" : "read";
}

function noteOn(period) {
  if (period.value === null) return null;
  const share = `readings cover ${Math.floor(period.coverage * 100)} %`;
  const gap = isOver(period) ? !isWhole(period) && share : "so far";
  return [gap, period.estimated && "partly estimated"].filter(Boolean).join(", ");
}
