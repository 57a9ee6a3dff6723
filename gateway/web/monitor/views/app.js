// The page's frame. A wide screen shows all three panes, and a narrow one the pane in the route.

import { h } from "../dom.js";
import { moment } from "../format.js";
import { href, route } from "../route.js";
import { forgetKey, hasKey } from "../state/start.js";
import { state } from "../state/store.js";
import { alertsPanel } from "./alerts.js";
import { devicePage } from "./device.js";
import { deviceList } from "./device-list.js";
import { keyForm } from "./key-form.js";
import { operationsPanel } from "./operations.js";
import { overview } from "./overview.js";
import { empty, notice, status, tally } from "./parts.js";
import { rechargeDialog } from "./recharge.js";
import { sourceStrip } from "./sources.js";

export function title() {
  const alerts = state.caller && state.alerts.size ? `(${state.alerts.size}) ` : "";
  return `${alerts}${state.detail?.device?.name ?? "Intertie monitor"}`;
}

export function app() {
  if (state.keyPrompt !== null) return keyForm();
  if (!state.caller) return empty(state.problem ? `${state.problem} Trying again…` : "Loading…");
  const { pane = "main" } = route();
  return [
    topBar(),
    h("div", { role: "alert" }, staleNotice()),
    h(
      "div",
      { class: "panes", "data-pane": pane, "data-stale": state.lostAt !== null },
      h("nav", { class: "pane devices", "aria-label": "Devices" }, deviceList()),
      h(
        "main",
        // With a key, each device gets an element of its own, which starts at the top and empty.
        { class: "pane", key: state.detail?.id, tabindex: -1, onmount: takeFocus },
        state.detail ? devicePage(state.detail) : overview(),
      ),
      h("aside", { class: "pane activity" }, alertsPanel(), operationsPanel()),
    ),
    tabs(pane),
    state.confirming && rechargeDialog(state.confirming),
    h("p", { class: "unseen", role: "status" }, state.announcement),
  ];
}

/** After a link was followed, the keyboard goes on from what it opened. */
function takeFocus(main) {
  if (state.detail) main.focus();
}

function topBar() {
  return h(
    "header",
    { class: "top-bar" },
    h(
      "a",
      { class: "brand", href: "#" },
      h("img", { src: "static/icon.svg", alt: "" }),
      "Intertie",
    ),
    sourceStrip(),
    state.lostAt === null ? status("good", "Live") : status("critical", "Reconnecting"),
    h("a", { class: "wide-only", href: "graphql" }, "GraphiQL"),
    hasKey() && h("button", { onclick: forgetKey, title: state.caller.name }, "Sign out"),
  );
}

function staleNotice() {
  if (state.lostAt !== null) {
    const since = `No connection to the gateway since ${moment(state.lostAt)}.`;
    return notice("critical", since, " What you see may be out of date.");
  }
  return state.problem && notice("warning", `Some figures are out of date. ${state.problem}`);
}

function tabs(current) {
  const tab = (pane, changes, ...label) =>
    h("a", { href: href(changes), "aria-current": pane === current && "page" }, label);
  return h(
    "nav",
    { class: "tabs", "aria-label": "Panes" },
    tab(state.detail ? null : "main", { pane: null, device: null, range: null }, "Overview"),
    tab("devices", { pane: "devices" }, "Devices"),
    tab("activity", { pane: "activity" }, "Activity", tally(state.alerts.size)),
  );
}
