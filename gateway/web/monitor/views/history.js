// A chart for each of the open device's channels that has ever had a reading.

import { timeChart } from "../charts/time-chart.js";
import { h } from "../dom.js";
import { href } from "../route.js";
import { rangeOf, RANGES } from "../state/history.js";
import { empty, section } from "./parts.js";

export function history({ device, histories, range: asked }) {
  if (!device.channels?.length) return null;
  const range = rangeOf(device, asked);
  const isOil = device.__typename === "Equipment";
  const charts = device.channels
    .filter((channel) => channel.latest)
    .sort((a, b) => Boolean(a.tariffPeriod) - Boolean(b.tariffPeriod)) // Totals come first.

    .map((channel) => timeChart(channel, histories?.get(channel.id), { byDay: isOil }));
  return section(
    isOil ? "Gas trends" : "History",
    rangeSwitch(range),
    charts.length ? h("div", { class: "charts" }, charts) : empty("No readings yet."),
  );
}

function rangeSwitch(current) {
  const link = (range) =>
    h("a", { href: href({ range }), "aria-current": range === current }, range);
  return h("nav", { class: "ranges", "aria-label": "Time range" }, Object.keys(RANGES).map(link));
}
