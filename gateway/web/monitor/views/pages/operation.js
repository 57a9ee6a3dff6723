// One operation: how far it has come, which parts failed and why, and what a person can do.

import { h } from "../../dom.js";
import { count, kindName, moment, words } from "../../format.js";
import { go, operationHref, pageHref } from "../../route.js";
import { attempt, givenAt } from "../../state/commands.js";
import {
  devicesNotDone,
  inputOf,
  NOT_DONE,
  openOperation,
  partsOf,
} from "../../state/operation.js";
import { isForLater, isPayment } from "../../state/operations.js";
import { select } from "../../state/selection.js";
import { askToCancel, askToResolve } from "../dialogs/operations.js";
import { evidenceSection } from "../evidence.js";
import { mayIntervene, meaning, operationStatus, progressOf, whyWaiting } from "../operations.js";
import {
  aside,
  crumbs,
  deviceLink,
  empty,
  facts,
  heading,
  morePages,
  notice,
  problems,
  section,
  tally,
  whenLoaded,
} from "../parts.js";
import { leading, table } from "../table.js";

export function operationPage(id) {
  const found = openOperation(id);
  const input = inputOf(id);
  if (!found.data?.operation) {
    return [
      crumbs(),
      whenLoaded(found, () => !found.errors.length && empty("No operation has this id.")),
    ];
  }
  const operation = { ...found.data.operation };
  if (isPayment(operation)) operation.amount = input?.amount;
  const { kind, status, done, progress, error, device } = operation;
  const onclick = () => askToCancel(operation);
  const said = [meaning(operation), error?.message].filter(Boolean).join(" ");
  const tone = operation.contradicted
    ? "critical"
    : status === "SUCCEEDED"
      ? "good"
      : done
        ? "warning"
        : "busy";
  return [
    crumbs(),
    heading(
      kindName(kind),
      operationStatus(operation),
      h("span", { class: "spacer" }),
      !done && mayIntervene(operation) && h("button", { class: "small", onclick }, "Cancel…"),
    ),
    facts(particulars(operation)),
    input && facts(asked(input)),
    h(
      "div",
      { class: "notices" },
      problems(found),
      givenAt(id).messages.map((message) => notice("warning", message)),
      said && notice(tone, said),
      !done &&
        (operation.waitReason || isForLater(operation)) &&
        notice("busy", whyWaiting(operation)),
      resolution(operation),
    ),
    progress.total > 1 &&
      section("Progress", null, h("div", { class: "card progress" }, progressOf(operation))),
    status === "UNCERTAIN" && [
      isPayment(operation) && device && evidenceSection(operation),
      mayIntervene(operation) && verdict(operation),
    ],
    progress.total > 1 && [
      parts(id, "Uncertain", ["UNCERTAIN"]),
      parts(id, "Not carried out", NOT_DONE, retryButton(id)),
      parts(id, "Waiting", ["QUEUED", "ACCEPTED", "RUNNING"]),
      parts(id, "Carried out", ["SUCCEEDED", "PARTIALLY_SUCCEEDED"]),
    ],
  ];
}

const importHref = (id) => pageHref({ view: "import", report: id });

function particulars({ device, source, parent, done, notBefore, expiresAt, doneAt, ...operation }) {
  return {
    Device: device && deviceLink(device),
    Source: source?.name,
    "Part of": parent && h("a", { href: operationHref(parent.id) }, "The whole command"),
    Rows:
      operation.kind.endsWith("Import") &&
      h("a", { href: importHref(operation.id) }, "Imported and rejected"),
    By: operation.requestedBy,
    Requested: moment(operation.createdAt),
    "Not before": notBefore && moment(notBefore),
    [done ? "Ended" : "Expires"]: moment(doneAt ?? expiresAt),
    "Payment key": isPayment(operation) && operation.idempotencyKey,
  };
}

/** The input's plain values. Ids mean nothing to a person, and the parts name their devices. */
function asked(input) {
  const flat = ([name, value]) =>
    value?.constructor === Object ? Object.entries(value).flatMap(flat) : [[name, value]];
  const text = (value) =>
    Array.isArray(value) && (value.length > 8 || value.some((one) => one instanceof Object))
      ? count(value.length, "item")
      : [value]
          .flat()
          .map((one) => (/^[A-Z]+(_[A-Z]+)*$/.test(one) ? words(one) : one))
          .join(", ");
  const entries = Object.entries(input)
    .flatMap(flat)
    .filter(
      ([name, value]) =>
        name && value !== null && !/(_ids?|Ids?|^source|^action|^medium)$/.test(name),
    );
  return Object.fromEntries(entries.map(([name, value]) => [words(name), text(value)]));
}

function resolution({ resolution: given }) {
  if (!given) return null;
  const { resolvedBy, resolvedAt, note } = given;
  return notice(
    "quiet",
    `Settled by ${resolvedBy}, ${moment(resolvedAt)}`,
    note ? `: ${note}` : ".",
  );
}

function verdict(operation) {
  const done = isPayment(operation) ? "credited" : "carried out";
  const button = (text, carriedOut) =>
    h("button", { onclick: () => askToResolve(operation, carriedOut) }, text);
  return section(
    "Your verdict",
    null,
    h(
      "div",
      { class: "card verdict" },
      h(
        "p",
        null,
        "The vendor may yet report what happened. Settle it yourself only when you are sure.",
      ),
      h(
        "div",
        { class: "actions" },
        button(`It was ${done}…`, true),
        button(`It was not ${done}…`, false),
      ),
    ),
  );
}

function retryButton(id) {
  const onclick = () =>
    attempt(id, async () => {
      select(await devicesNotDone(id));
      go(pageHref({ view: "selection" }));
    });
  return [h("span", { class: "spacer" }), h("button", { class: "small", onclick }, "Select these")];
}

function parts(id, title, statuses, action) {
  const found = partsOf(id, statuses);
  const row = (part) => ({
    key: part.id,
    cells: [
      [
        part.device ? deviceLink(part.device) : "No longer listed",
        part.target?.name && aside(part.target.name),
      ],
      [
        h("a", { class: "plain", href: operationHref(part.id) }, operationStatus(part)),
        aside(part.error?.message ?? whyWaiting(part)),
      ],
    ],
  });
  return (
    (found.failure || found.data?.totalCount > 0) &&
    section(
      title,
      found.data && [tally(found.data.totalCount), action],
      whenLoaded(found, ({ nodes }) => [
        table([leading("Device"), "Status"], nodes.map(row)),
        morePages(found),
      ]),
    )
  );
}
