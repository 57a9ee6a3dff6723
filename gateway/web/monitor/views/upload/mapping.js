// Where each of a file's headers goes, what the file lacks, and what it cannot settle by itself.

import { h } from "../../dom.js";
import { words } from "../../format.js";
import { withColumn, withDefault } from "../../state/mapping.js";
import { choice, field } from "../forms.js";
import { aside, section, status, tally } from "../parts.js";
import { optional, table } from "../table.js";

/** What the gateway's messages call a part of the page. */
const LABELS = {
  columns: "Columns",
  column: "Columns",
  defaults: "Missing values",
  dateOrder: "Order of dates",
  decimalMark: "Decimal mark",
  nd: "ND means",
  encoding: "Encoding",
  sheet: "Sheet",
  timeZone: "Time zone",
};
const CHOICES = {
  dateOrder: ["DAY_FIRST", "MONTH_FIRST", "YEAR_FIRST"],
  decimalMark: ["POINT", "COMMA"],
  nd: ["NOT_DETECTED", "NOT_DONE"],
};
const LEFT_OUT = "(left out)";

export const inPageWords = (message) =>
  message.replace(/`(\w+)`/g, (whole, name) =>
    Object.hasOwn(LABELS, name) ? `“${LABELS[name]}”` : whole,
  );

const named = ({ name, title }) => (title ? `${name}: ${title}` : name);

const option = (value, text) => h("option", { key: value, value }, text);

export function columnsSection(upload, { headers, choices }) {
  const set = (header, column, unit) =>
    upload.amend({ mapping: withColumn(upload.mapping, headers, header, column, unit) });
  const row = (header) => ({
    key: `${header.position} ${header.header}`,
    cells: [
      [h("strong", null, header.header), standing(header)],
      h("span", { class: "muted examples" }, header.examples.join(" · ")),
      h(
        "div",
        { class: "destination" },
        columnChoice(header, choices, set),
        unitChoice(header, choices, set),
      ),
    ],
  });
  const headings = ["In the file", optional("First values"), "Imported as"];
  return section(LABELS.columns, tally(headers.length), table(headings, headers.map(row)));
}

function standing({ match, problem, conversion, unit, suggestions }) {
  const perhaps = suggestions.length > 0 && ` Perhaps ${suggestions.join(" or ")}.`;
  if (problem) return aside(status("critical", "Needs a choice."), perhaps);
  if (match === "UNKNOWN") return aside(status("warning", "Not known."), perhaps);
  return conversion && aside(`From ${unit}: ${conversion}`);
}

function columnChoice(header, choices, set) {
  const { column, match, suggestions } = header;
  const isOwn = column && !choices.some(({ name }) => name === column);
  const isOpen = match === "UNKNOWN" || (!column && match !== "LEFT_OUT");
  const likely = (isOpen ? suggestions : []).flatMap((name) =>
    choices.filter((one) => one.name === name),
  );
  const group = (label, items) =>
    items.length > 0 &&
    h(
      "optgroup",
      { key: label, label },
      items.map((one) => option(one.name, named(one))),
    );
  return h(
    "select",
    {
      "aria-label": `Column for ${header.header}`,
      value: isOpen ? "" : (column ?? LEFT_OUT),
      onchange: ({ target: { value } }) => set(header, value === LEFT_OUT ? null : value),
    },
    isOpen &&
      h(
        "option",
        { key: "", value: "", disabled: true },
        column ? `${column}, as it is` : "Choose…",
      ),
    option(LEFT_OUT, "Leave it out"),
    isOwn && option(column, `${column}: a column of our own`),
    group("Likely", likely),
    group(
      "All",
      choices.filter((one) => !likely.includes(one)),
    ),
  );
}

function unitChoice(header, choices, set) {
  const { unit, units = [] } = choices.find(({ name }) => name === header.column) ?? {};
  if (units.length < 2 && !(header.problem && units.length)) return null;
  const stated = !header.problem && header.unit;
  return h(
    "select",
    {
      "aria-label": `Unit of ${header.header}`,
      value: stated || "",
      onchange: ({ target }) => set(header, header.column, target.value),
    },
    !stated && option("", header.problem ? "Unit…" : `${unit}, assumed`),
    [...new Set([stated, ...units])].filter(Boolean).map((one) => option(one, one)),
  );
}

export function defaultsSection(upload, { headers, choices }) {
  const { defaults } = upload.mapping;
  const set = (column, value) =>
    upload.amend({ mapping: withDefault(upload.mapping, column, value) });
  const present = new Set(
    [...headers, ...defaults.filter(({ value }) => value)].map((one) => one.column),
  );
  const lacking = choices.filter(
    ({ name, required, alternatives }) =>
      required && ![name, ...alternatives].some((one) => present.has(one)),
  );
  const shown = new Set([
    ...defaults.map(({ column }) => column),
    ...lacking.map(({ name }) => name),
  ]);
  const input = (name) => {
    const value = defaults.find(({ column }) => column === name)?.value ?? "";
    const onchange = ({ target }) => set(name, target.value.trim() || null);
    const label = named(choices.find((one) => one.name === name) ?? { name });
    return { ...field(label, name, { value, onchange }), props: { key: name } };
  };
  function add({ target }) {
    set(target.value, "");
    target.value = "";
  }
  const others = choices
    .filter(({ name }) => !shown.has(name))
    .map((one) => [one.name, named(one)]);
  return section(
    LABELS.defaults,
    h("span", { class: "muted small" }, "For each row that has none of its own"),
    h(
      "div",
      { class: "card fields" },
      [...shown].sort().map(input),
      choice("Give a value for", "add", [["", "Another column…"], ...others], { onchange: add }),
    ),
  );
}

/** `asked` are the options that the gateway's problems name. */
export function optionsSection(upload, detected, asked) {
  const { mapping } = upload;
  const props = (name) => ({
    value: mapping[name] ?? "",
    "aria-invalid": asked.has(name) && "true",
    onchange: ({ target }) =>
      upload.amend({ mapping: { ...upload.mapping, [name]: target.value.trim() } }),
  });
  const select = (name) => {
    const found = !mapping[name] && detected?.[name];
    const automatic = found ? `${words(found)}, as found` : "As the file shows";
    const options = CHOICES[name].map((one) => [one, words(one)]);
    return choice(LABELS[name], name, [["", automatic], ...options], props(name));
  };
  const text = (name) =>
    (detected?.[name] || mapping[name] || asked.has(name)) &&
    field(LABELS[name], name, { ...props(name), placeholder: detected?.[name] });
  const zone = field(LABELS.timeZone, "timeZone", {
    ...props("timeZone"),
    value: upload.timeZone,
    list: "time-zones",
    placeholder: "The site's",
    onchange: ({ target }) => upload.amend({ timeZone: target.value.trim() }),
  });
  const zones = ["UTC", ...Intl.supportedValuesOf("timeZone").filter((name) => name !== "UTC")];
  return section(
    "How to read it",
    null,
    h(
      "div",
      { class: "card fields" },
      select("dateOrder"),
      select("decimalMark"),
      upload.deviceId
        ? [
            zone,
            h(
              "datalist",
              { id: "time-zones" },
              zones.map((one) => option(one)),
            ),
          ]
        : select("nd"),
      text("encoding"),
      text("sheet"),
    ),
  );
}
