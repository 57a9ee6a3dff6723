// A remote meter's half hours, for one day.

import { addDays, isDay, nameOf, today } from "../../calendar.js";
import { barChart } from "../../charts/bar-chart.js";
import { h } from "../../dom.js";
import { number } from "../../format.js";
import { amend, href, route } from "../../route.js";
import { halfHours } from "../../state/half-hours.js";
import { may } from "../../state/store.js";
import { totalOf } from "../../state/usage.js";
import { askForTest } from "../dialogs/meter-test.js";
import { routeChoice } from "../forms.js";
import { aside, figure, section, whenLoaded, withUnit } from "../parts.js";

const clock = (time) => new Date(time).toISOString().slice(11, 16);
const isMissing = ({ end, value }) => value === null && end <= Date.now();

export function halfHourSection(meter) {
  const surveys = meter.channels?.filter((one) => one.origin === "SURVEY" && one.latest) ?? [];
  const survey = surveys.find((one) => one.id === route().survey) ?? surveys[0];
  const day = isDay(route().day) ? route().day : lastDayOf(survey);
  const options = surveys.map(({ id, name }) => [id, name]);
  const found = survey && halfHours(meter, survey, day);
  const hasAny = found?.slots.some(({ value }) => value !== null);
  const content = () => (hasAny ? chart(survey, found.slots) : nothing(meter, day));
  return section(
    "Half hours",
    [
      h("span", { class: "spacer" }),
      surveys.length > 1 && routeChoice("survey", "Survey", options, survey.id),
    ],
    h(
      "div",
      { class: "card usage" },
      h("div", { class: "summary" }, stepper(day), hasAny && summary(survey, found.slots)),
      found ? whenLoaded(found, content) : content(),
    ),
  );
}

/** A reading at midnight may be the end of the day before. */
function lastDayOf(survey) {
  if (!survey) return addDays(today("UTC"), -1);
  return new Date(Date.parse(survey.latest.at) - 1).toISOString().slice(0, 10);
}

function stepper(day) {
  const step = (sign, label, days) =>
    h("a", { class: "button", href: href({ day: addDays(day, days) }), "aria-label": label }, sign);
  const onchange = ({ target }) => isDay(target.value) && amend({ day: target.value });
  return h(
    "nav",
    { class: "stepper", "aria-label": "Choice of day" },
    step("‹", "The day before", -1),
    h("input", { type: "date", "aria-label": "Day", value: day, max: today("UTC"), onchange }),
    day < today("UTC") && step("›", "The day after", 1),
  );
}

function summary({ unit, accumulation }, slots) {
  const peak = slots.reduce((best, one) => ((one.value ?? -1) > (best.value ?? -1) ? one : best));
  const missing = slots.filter(isMissing).length;
  const isUse = accumulation && accumulation !== "INSTANT";
  return [
    isUse &&
      figure("Total", withUnit(number(totalOf(slots)), unit), missing > 0 && `${missing} missing`),
    figure(
      "Highest",
      withUnit(number(peak.value), unit),
      `${clock(peak.start)}–${clock(peak.end)} GMT`,
    ),
  ];
}

function chart({ id, name, unit, accumulation }, slots) {
  const bars = slots.map(({ start, end, value }, index) => ({
    time: start,
    label: `${clock(start)}–${clock(end)} GMT`,
    tick: index % 6 === 0 && clock(start),
    isMinor: index % 12 > 0,
    value,
    kind: isMissing({ end, value }) ? "missing" : value === null ? "future" : "read",
  }));
  return [
    barChart({ id: `survey ${id}`, label: `${name} by half hour`, bars, unit }),
    !accumulation &&
      aside("These are the meter's own figures. It is not known yet if they are use or totals."),
  ];
}

function nothing(meter, day) {
  const onclick = () => askForTest(meter, day);
  return h(
    "div",
    { class: "plot empty" },
    h("p", null, `No test has brought the half hours of ${nameOf(day, { dateStyle: "medium" })}.`),
    may("OPERATE") && h("button", { onclick }, "Fetch them from the meter…"),
  );
}
