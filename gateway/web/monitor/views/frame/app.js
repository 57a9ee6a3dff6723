// The page's frame. A wide screen shows all three panes, and a narrow one the pane in the route.

import { h } from "../../dom.js";
import { moment } from "../../format.js";
import { href, route } from "../../route.js";
import { isTakenUp, openAlerts } from "../../state/alerts.js";
import { forgetKey, hasKey } from "../../state/start.js";
import { isTenant, state } from "../../state/store.js";
import { destinationNotice } from "../destinations.js";
import { dialogView } from "../dialogs/dialog.js";
import { empty, notice, status, tally } from "../parts.js";
import { databaseNotice, sourceStrip } from "../sources.js";
import { alertsPanel, operationsPanel } from "./activity.js";
import { deviceList } from "./device-list.js";
import { keyForm } from "./key-form.js";
import { currentPage, pageLinks } from "./pages.js";

/** Called once the page is drawn. It counts the alerts that nobody has taken up. */
export function title() {
  const waiting = state.caller ? openAlerts().filter((alert) => !isTakenUp(alert)).length : 0;
  const name = document.querySelector("main:not([data-page=home]) h1")?.textContent;
  return `${waiting ? `(${waiting}) ` : ""}${name ?? "Intertie monitor"}`;
}

export function app() {
  if (state.keyPrompt !== null) return keyForm();
  if (!state.caller) return empty(state.problem ? `${state.problem} Trying again…` : "Loading…");
  const page = currentPage();
  const isWhole = !isTenant();
  const pane = isWhole ? (route().pane ?? "main") : "alone";
  return [
    topBar(page, isWhole),
    h(
      "div",
      { role: "alert" },
      staleNotice(),
      state.lostAt === null && [databaseNotice(), destinationNotice()],
    ),
    h(
      "div",
      { class: "panes", "data-pane": pane, "data-stale": state.lostAt !== null },
      isWhole && h("nav", { class: "pane devices", "aria-label": "Devices" }, deviceList()),
      h(
        "main",
        // With a key, each page gets an element of its own, which starts at the top and empty.
        { class: "pane", key: page.key, "data-page": page.key, tabindex: 0, onmount: takeFocus },
        h("div", { class: "page" }, page.draw()),
      ),
      isWhole && h("aside", { class: "pane activity" }, alertsPanel(), operationsPanel()),
    ),
    isWhole && tabs(pane, page),
    state.dialog && dialogView(state.dialog),
    h("p", { class: "unseen", role: "status" }, state.announcement),
  ];
}

/** After a link was followed, the keyboard goes on from what it opened. A choice keeps it. */
function takeFocus(main) {
  if (main.dataset.page !== "home" && !document.activeElement.matches("select, input"))
    main.focus();
}

function topBar(page, isWhole) {
  return h(
    "header",
    { class: "top-bar" },
    h(
      "a",
      { class: "brand", href: "#" },
      h("img", { src: "static/icon.svg", alt: "" }),
      "Intertie",
    ),
    isWhole ? [pageLinks(page), sourceStrip()] : h("span", { class: "spacer" }),
    state.lostAt === null ? status("good", "Live") : status("critical", "Reconnecting"),
    isWhole && h("a", { class: "wide-only", href: "graphql" }, "GraphiQL"),
    hasKey() &&
      h("button", { class: "link", onclick: forgetKey, title: state.caller.name }, "Sign out"),
  );
}

function staleNotice() {
  if (state.lostAt !== null) {
    const since = `No connection to the gateway since ${moment(state.lostAt)}.`;
    return notice("critical", since, " What you see may be out of date.");
  }
  return state.problem && notice("warning", `Some figures are out of date. ${state.problem}`);
}

function tabs(current, page) {
  const tab = (pane, ...label) =>
    h("a", { href: href({ pane }), "aria-current": (pane ?? "main") === current && "page" }, label);
  return h(
    "nav",
    { class: "tabs", "aria-label": "Panes" },
    tab(null, page.key === "home" ? "Overview" : "Page"),
    tab("devices", "Devices"),
    tab("activity", "Activity", tally(state.alerts.size)),
  );
}
