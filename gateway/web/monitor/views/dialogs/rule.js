// Making a rule for the channel of a chart.

import { h } from "../../dom.js";
import { number, words } from "../../format.js";
import { createRule } from "../../state/rules.js";
import {
  anyNumber,
  choice,
  decimal,
  field,
  needed,
  numberField,
  unlessBlank,
  wholeNumber,
} from "../forms.js";
import { ask, inform } from "./dialog.js";

const MOST_MINUTES = 30 * 1440;
const SEVERITIES = [
  ["WARNING", "Warning"],
  ["CRITICAL", "Critical"],
];

const limit = (text) => (text ? Number(decimal(text)) : null);
const seconds = (minutes) => (minutes ? minutes * 60 : null);

function checkAbove(text, { below, silent }) {
  if (!text) return !below && !silent && "Give an upper limit, a lower one, or a time of silence.";
  return (
    anyNumber(text) ||
    (below && limit(text) <= limit(below) && "This must be more than the lower limit.")
  );
}

export function askForRule(device, { id, name, unit, measure, latest }) {
  const minutes = (least) => unlessBlank(wholeNumber(least, MOST_MINUTES, "minutes"));
  const inUnit = unit ? ` (${unit})` : "";
  const kind = measure && words(measure).toLowerCase();
  const reach = [
    ["channel", "This channel"],
    kind && device.site && ["site", `Every ${kind} channel at ${device.site.name}`],
    kind && ["all", `Every ${kind} channel`],
  ].filter(Boolean);

  async function submit(fields) {
    const siteId = fields.reach === "site" ? device.site.id : null;
    const [above, below] = [limit(fields.above), limit(fields.below)];
    const { refusals, warnings } = await createRule({
      name: fields.name,
      ...(fields.reach === "channel" ? { channelIds: [id] } : { channels: { measure, siteId } }),
      above,
      below,
      unit: (above ?? below) === null ? null : unit,
      forSeconds: seconds(fields.lasting),
      silentSeconds: seconds(fields.silent),
      severity: fields.severity,
    });
    if (warnings.length) inform("The rule is made", warnings);
    return refusals;
  }

  ask({
    title: `A rule for ${name}`,
    body: () => [
      h("p", { class: "muted" }, `${device.name} last read ${number(latest.value)} ${unit ?? ""}`),
      h(
        "div",
        { class: "row" },
        numberField(`Alert above${inUnit}`, "above", checkAbove, { inputmode: null }),
        numberField(`Alert below${inUnit}`, "below", unlessBlank(anyNumber), { inputmode: null }),
      ),
      h(
        "div",
        { class: "row" },
        numberField("For at least (min)", "lasting", minutes(0)),
        numberField("Or silent for (min)", "silent", minutes(1)),
      ),
      choice("Watch", "reach", reach),
      h(
        "div",
        { class: "row" },
        field("Name", "name", { value: name, oncheck: needed("Give the rule a name.") }),
        choice("Severity", "severity", SEVERITIES),
      ),
    ],
    action: "Make rule",
    submit,
  });
}
