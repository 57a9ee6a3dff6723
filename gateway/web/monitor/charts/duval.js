// Duval Triangle 1. The gateway gives the zones' outlines and the samples' places, in a triangle
// whose side is 1, so nothing about the method is worked out here.

import { h } from "../dom.js";
import { day, number } from "../format.js";

const SIDE = 260;
const HEIGHT = (SIDE * Math.sqrt(3)) / 2;

export const FAULTS = {
  PD: "Partial discharge",
  T1: "Thermal, under 300 °C",
  T2: "Thermal, 300 to 700 °C",
  T3: "Thermal, over 700 °C",
  DT: "Thermal and electrical",
  D1: "Low-energy discharge",
  D2: "High-energy discharge",
};

/** Where each zone's name stands: beside the triangle, for those too narrow to hold it. */
const LABELS = {
  PD: { x: 0.5, y: 0.905 },
  T1: { x: 0.595, y: 0.8 },
  T2: { x: 0.695, y: 0.63 },
  T3: { x: 0.82, y: 0.17 },
  DT: { x: 0.69, y: 0.15 },
  D1: { x: 0.2, y: 0.12 },
  D2: { x: 0.49, y: 0.12 },
};

/** Each gas's scale runs along one side, from 0 % to 100 %. `out` points away from that side. */
const SCALES = [
  { gas: "CH₄", from: [0, HEIGHT], to: [SIDE / 2, 0], out: [-0.87, -0.5], turn: -60 },
  { gas: "C₂H₄", from: [SIDE / 2, 0], to: [SIDE, HEIGHT], out: [0.87, -0.5], turn: 60 },
  { gas: "C₂H₂", from: [SIDE, HEIGHT], to: [0, HEIGHT], out: [0, 1], turn: 0 },
];

const place = ({ x, y }) => [x * SIDE, HEIGHT - y * SIDE];

/** `samples` are newest first, and each has a `computedDuval`. The first is drawn largest. */
export function duvalTriangle(zones, samples) {
  const current = samples[0].computedDuval.zone;
  const path = samples.map((sample) => place(sample.computedDuval.point));
  return h(
    "svg",
    {
      class: "duval",
      viewBox: `-18 -20 ${SIDE + 36} ${HEIGHT + 58}`,
      role: "img",
      "aria-label": `Duval triangle. ${describe(samples[0])}`,
    },
    zones.map((zone) => outline(zone, current)),
    zones.map(label),
    SCALES.map(scale),
    h("polyline", { class: "trace", points: path.join(" ") }),
    samples.map(dot).reverse(),
  );
}

function describe({ sampledOn, computedDuval: { zone, point } }) {
  const shares = [point.ch4Percent, point.c2h4Percent, point.c2h2Percent].map(
    (share, index) => `${SCALES[index].gas} ${number(Math.round(share))} %`,
  );
  return `${day(sampledOn)}: ${zone}, ${shares.join(", ")}`;
}

function outline({ zone, corners }, current) {
  const props = {
    class: `zone ${zone === current ? "current" : ""}`,
    points: corners.map(place).join(" "),
  };
  return h("polygon", props, h("title", null, FAULTS[zone]));
}

function label({ zone }) {
  const [x, y] = place(LABELS[zone]);
  return h("text", { class: "zone-name", x, y }, zone);
}

function scale({ gas, from, to, out, turn }) {
  const at = (percent, distance) =>
    [0, 1].map(
      (axis) => from[axis] + ((to[axis] - from[axis]) * percent) / 100 + out[axis] * distance,
    );
  const text = (percent, distance, content) =>
    h("text", { transform: `translate(${at(percent, distance)}) rotate(${turn})` }, content);
  return [
    [20, 40, 60, 80].map((percent) => [
      h("polyline", { class: "cursor", points: `${at(percent, 0)} ${at(percent, 4)}` }),
      text(percent, 12, percent),
    ]),
    text(50, 28, `${gas} %`),
  ];
}

function dot(sample, index) {
  const [cx, cy] = place(sample.computedDuval.point);
  const props = index === 0 ? { class: "newest", r: 5 } : { r: 3 };
  return h("circle", { cx, cy, ...props }, h("title", null, describe(sample)));
}
