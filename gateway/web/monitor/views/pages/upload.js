// Importing a file: choose it, see how it is understood, mend that, and import it.

import { h } from "../../dom.js";
import { count, number } from "../../format.js";
import { go, href, route } from "../../route.js";
import {
  blankMapping,
  isBlank,
  loadMapping,
  saveMapping,
  withoutValue,
} from "../../state/mapping.js";
import { changed, may } from "../../state/store.js";
import { LAB_KINDS, labs, targetDevice, uploadFor } from "../../state/upload.js";
import { choice } from "../forms.js";
import {
  aside,
  crumbs,
  deviceLink,
  empty,
  heading,
  notice,
  section,
  tally,
  whenLoaded,
} from "../parts.js";
import { figures, table } from "../table.js";
import { columnsSection, defaultsSection, inPageWords, optionsSection } from "../upload/mapping.js";
import { operationReport, problemTable, readingsReport } from "../upload/report.js";

const MODES = [
  ["APPEND", "Append: overwrite nothing"],
  ["UPDATE", "Update: overwrite, add no equipment or tank"],
  ["WRITE", "Write: add and overwrite"],
];
const FOR_READINGS =
  "To import a meter's or a sensor's readings, open it and choose “Import readings”.";

export function uploadPage() {
  const { report, into } = route();
  if (report) return operationReport(report);
  if (!may("OPERATE"))
    return [heading("Import"), empty('Importing needs a key with the "operate" scope.')];
  if (into) return whenLoaded(targetDevice(into), ({ node }) => readingsPage(node));
  if (!labs().length) return [heading("Import"), empty(FOR_READINGS)];
  const upload = uploadFor();
  const kinds = Object.entries(LAB_KINDS).map(([name, { title }]) => [name, title]);
  const names = labs().map(({ name }) => [name, name]);
  return [
    heading("Import a lab's file"),
    aside(FOR_READINGS),
    steps(upload, [
      setting(upload, "It holds", "kind", kinds),
      names.length > 1 && setting(upload, "Source", "source", names),
      LAB_KINDS[upload.kind].hasModes && setting(upload, "Mode", "mode", MODES),
    ]),
  ];
}

function readingsPage(device) {
  if (!device?.channels?.length) return [crumbs(), empty("No device with channels has this id.")];
  const upload = uploadFor(device.id);
  const channels = device.channels.map(({ id, name, unit }) => [
    id,
    unit ? `${name} (${unit})` : name,
  ]);
  return [
    crumbs(device.site),
    heading("Import readings"),
    aside("Into the history of ", deviceLink(device), ". They never replace the vendor's own."),
    steps(
      upload,
      [setting(upload, "Channel", "channelId", [["", "Choose…"], ...channels])],
      device,
    ),
  ];
}

function setting(upload, label, name, options) {
  function onchange({ target }) {
    const mapping = name === "channelId" ? withoutValue(upload.mapping) : upload.mapping;
    upload.amend({ [name]: target.value, mapping, checked: null });
  }
  return choice(label, name, options, { value: upload[name] ?? options[0][0], onchange });
}

function steps(upload, settings, device) {
  const { checked, stored, failure, isChecking, isSending, file } = upload;
  const retry = h("button", { class: "small", onclick: () => upload.amend({}) }, "Try again");
  return h(
    "fieldset",
    { class: "upload", disabled: isSending, "aria-busy": String(isChecking) },
    fileCard(upload, settings),
    !checked &&
      failure &&
      notice("critical failure", h("span", { role: "alert" }, failure), file && retry),
    !checked && !failure && file && empty(isChecking ? "Reading it…" : "Now choose its channel."),
    stored ? readingsReport(stored, device) : checked && review(upload, checked),
  );
}

function fileCard(upload, settings) {
  const { file, mapping } = upload;
  function ondrop(event) {
    event.preventDefault();
    if (event.dataTransfer.files[0] && !upload.isSending)
      upload.choose(event.dataTransfer.files[0]);
  }
  const useMapping = (picked) =>
    loadMapping(picked).then(
      (saved) => upload.amend({ mapping: saved }),
      (error) => upload.tellOf(error),
    );
  const link = (text, onclick) => h("button", { class: "link", onclick }, text);
  return h(
    "div",
    { class: "card", ondrop, ondragover: (event) => event.preventDefault() },
    h("div", { class: "fields" }, settings),
    h(
      "div",
      { class: "actions chooser" },
      picker(file ? "Choose another file…" : "Choose a file…", !file && "primary", (one) =>
        upload.choose(one),
      ),
      file
        ? h("strong", null, file.name)
        : h("span", { class: "muted" }, "CSV, TSV or xlsx. Or drop it here."),
      h("span", { class: "spacer" }),
      file && picker("Use a mapping…", "link", useMapping),
      file && !isBlank(mapping) && link("Save the mapping", () => saveMapping(mapping, file.name)),
      !isBlank(mapping) && link("Reset it", () => upload.amend({ mapping: blankMapping() })),
    ),
  );
}

function picker(label, look, take) {
  function onchange({ target }) {
    const [picked] = target.files;
    target.value = ""; // Or the same file, once mended, could not be chosen again.
    if (picked) take(picked);
  }
  const input = h("input", { type: "file", class: "unseen", onchange });
  return h("label", { class: `button ${look || ""}` }, label, input);
}

function review(upload, { preview, userErrors, warnings }) {
  const skipped = preview?.skipped ?? [];
  const problems = [...userErrors, ...skipped];
  const asked = new Set(problems.flatMap(({ field }) => field ?? []));
  const lineName = preview?.detected?.transposed ? "Column" : "Line";
  const hasHeaders = preview?.headers.length > 0;
  // The table of columns says these in their place.
  const others = warnings.filter((text) => !/^Column .* is not known, and is passed on/.test(text));
  return [
    problems.length > 0 &&
      section(
        userErrors.length ? "Why it cannot be imported yet" : "Rows that cannot be read",
        tally(problems.length),
        problemTable(problems, lineName),
      ),
    h(
      "div",
      { class: "notices" },
      others.map((text) => notice("warning", inPageWords(text))),
    ),
    hasHeaders && columnsSection(upload, preview),
    hasHeaders && !upload.deviceId && defaultsSection(upload, preview),
    optionsSection(upload, preview?.detected, asked),
    preview?.rowCount > 0 && rowsSection(preview, lineName),
    closing(upload, preview ?? {}),
  ];
}

function rowsSection({ columns, rows, rowCount }, lineName) {
  const cells = rows.map(({ line, cells }) => [line, ...cells]);
  const extent = rows.length < rowCount && `The first ${rows.length} of ${number(rowCount)}`;
  return section(
    "Rows as understood",
    h("span", { class: "muted small" }, extent),
    h("div", { class: "wide-table", tabindex: 0 }, table([figures(lineName), ...columns], cells)),
  );
}

function closing(upload, { rowCount = 0, skipped = [], headers = [] }) {
  const badCount = new Set(skipped.map(({ line }) => line)).size;
  const unknown = headers.filter(({ match, column }) => match === "UNKNOWN" && column);
  const passedOn = `Not known, and sent under their own names: ${unknown.map((one) => one.header).join(", ")}.`;
  function onchange({ target }) {
    upload.skipsBadRows = target.checked;
    changed();
  }
  async function onclick() {
    const report = await upload.submit();
    if (report && route().view === "import") go(href({ report }));
  }
  const skip = h("input", { type: "checkbox", checked: upload.skipsBadRows, onchange });
  const label = upload.isSending
    ? "Importing…"
    : `Import ${rowCount ? count(rowCount, "row") : ""}`;
  return h(
    "div",
    { class: "closing" },
    rowCount > 0 && unknown.length > 0 && notice("warning", passedOn),
    h("div", { role: "alert" }, upload.failure && notice("critical", upload.failure)),
    h(
      "div",
      { class: "actions" },
      h("button", { class: "primary", disabled: !upload.isReady, onclick }, label),
      badCount > 0 &&
        h(
          "label",
          { class: "tick" },
          skip,
          `Leave out the ${count(badCount, "row")} that cannot be read`,
        ),
    ),
  );
}
