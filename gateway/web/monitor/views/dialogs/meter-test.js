// Having MTS dial a remote meter.

import { today } from "../../calendar.js";
import { h } from "../../dom.js";
import { TEST } from "../../state/commands.js";
import { choice, field, needed, numberField, unlessBlank, wholeNumber } from "../forms.js";
import { dotted } from "../parts.js";
import { askToSend } from "./command.js";

const TIMES = [
  ["now", "Now"],
  ["overnight", "Overnight"],
];

/** With `day`, it is set to fetch that day's half hours. */
export function askForTest(meter, day) {
  const { source, vendorNumber: remoteAddress, outstationAddress, reference, meterType } = meter;
  const variables = (fields) => ({
    source: source.name,
    test: {
      remoteAddress,
      outstationAddress,
      reference,
      comsSettings: meter.tests?.nodes[0]?.comsSettings,
      meterType: fields.meterType,
      password: fields.password || null,
      immediate: fields.when === "now",
      surveyDays: fields.days ? Number(fields.days) : null,
      surveyDate: fields.from || null,
    },
  });
  const checkDays = (text, fields) =>
    (fields.from ? wholeNumber(1, 366, "days") : unlessBlank(wholeNumber(1, 366, "days")))(text);
  askToSend(TEST, variables, {
    at: meter.id,
    title: `Test ${meter.name}`,
    body: () => [
      h(
        "p",
        { class: "muted" },
        dotted(
          `MTS dials ${remoteAddress}`,
          outstationAddress && `outstation ${outstationAddress}`,
        ),
      ),
      h(
        "div",
        { class: "row" },
        field("Meter type", "meterType", {
          value: meterType,
          oncheck: needed("MTS needs the type of meter."),
        }),
        choice("When", "when", TIMES),
      ),
      h(
        "div",
        { class: "row" },
        numberField("Days of half hours", "days", checkDays, {
          value: day && "1",
          placeholder: "None",
        }),
        field("From", "from", { type: "date", value: day, max: today("UTC") }),
      ),
      field("The meter's password, if it has one", "password", {
        type: "password",
        autocomplete: "new-password",
      }),
    ],
    action: "Request test",
  });
}
