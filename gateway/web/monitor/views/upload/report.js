// What became of an import's rows.

import { h } from "../../dom.js";
import { count, number } from "../../format.js";
import { href, operationHref } from "../../route.js";
import { importReport } from "../../state/upload.js";
import { meaning, operationStatus, whyWaiting } from "../operations.js";
import {
  crumbs,
  deviceLink,
  empty,
  figure,
  heading,
  notice,
  section,
  shortener,
  tally,
  whenLoaded,
} from "../parts.js";
import { figures, table } from "../table.js";
import { inPageWords } from "./mapping.js";

const shorten = shortener(20);

/** `problems` are `{ line, message }`. In a file whose samples stand in columns, lines count those. */
export function problemTable(problems, lineName = "Line") {
  const [shown, more] = shorten(problems);
  const rows = shown.map(({ line, message }) => [line ?? "–", h("p", null, inPageWords(message))]);
  return [table([figures(lineName), "Problem"], rows), more];
}

export function operationReport(id) {
  const draw = ({ operation }) =>
    operation?.kind.endsWith("Import") ? outcome(operation) : empty("No import has this id.");
  return [crumbs(), whenLoaded(importReport(id), draw)];
}

function outcome(operation) {
  const { id, input, done, error, result, status } = operation;
  const { accepted = 0, unconfirmed, notSent, rejected = [] } = result ?? {};
  const said = [meaning(operation), error?.message].filter(Boolean).join(" ");
  return [
    heading(`Import of ${input.file ?? "typed rows"}`, operationStatus(operation)),
    h(
      "div",
      { class: "figures" },
      figure("Imported", number(accepted), `of ${count(input.rows, "row")}`),
      figure("Rejected", number(rejected.length), null, {
        tone: rejected.length ? "critical" : "",
      }),
      unconfirmed > 0 && figure("Not confirmed", number(unconfirmed), null, { tone: "warning" }),
      notSent > 0 && figure(done ? "Not sent" : "Still to send", number(notSent)),
    ),
    h(
      "div",
      { class: "notices", role: "status" },
      said && notice(status === "FAILED" ? "critical" : "warning", said),
      !done && operation.waitReason && notice("busy", whyWaiting(operation)),
    ),
    rejected.length > 0 &&
      section(
        "Rejected rows",
        tally(rejected.length),
        problemTable(rejected.map(({ line, reason }) => ({ line, message: reason }))),
      ),
    h(
      "p",
      { class: "actions closing" },
      h("a", { class: "button", href: href({ report: null }) }, "Back to importing"),
      h("a", { class: "button", href: operationHref(id) }, "The operation"),
    ),
  ];
}

export function readingsReport({ addedCount, warnings, preview }, device) {
  const { skipped, rowCount } = preview;
  const added = `${count(addedCount, "new reading")} from ${count(rowCount, "row")} went to `;
  return [
    h(
      "div",
      { class: "notices", role: "status" },
      notice("good", added, deviceLink(device), "."),
      warnings.map((text) => notice("warning", inPageWords(text))),
    ),
    skipped.length > 0 && section("Rejected rows", tally(skipped.length), problemTable(skipped)),
  ];
}
