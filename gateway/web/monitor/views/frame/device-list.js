import { h } from "../../dom.js";
import { count, number, words } from "../../format.js";
import { deviceHref, go, href, pageHref, route } from "../../route.js";
import { listedDevices } from "../../state/list.js";
import { select, selectListed, toggle } from "../../state/selection.js";
import { may, state } from "../../state/store.js";
import { isInSync } from "../../state/sync.js";
import { routeChoice, searchBox } from "../forms.js";
import {
  dotted,
  empty,
  morePages,
  status,
  tally,
  unavailableNotice,
  whenLoaded,
  worstTone,
} from "../parts.js";
import { siteChoice } from "../site-choice.js";

export function deviceList() {
  const list = listedDevices();
  const { offline } = route();
  const { selection } = state;
  const sources = state.sources.map(({ name }) => [name, name]);
  return [
    h(
      "div",
      { class: "filters", role: "search", "aria-label": "Devices" },
      h(
        "header",
        null,
        h("h2", null, "Devices"),
        list.data && tally(list.data.totalCount),
        h("span", { class: "spacer" }),
        pressable("Offline", offline, () => go(href({ offline: offline ? null : "1" }))),
        ["OPERATE", "PAY", "ADMIN"].some(may) &&
          pressable("Select", selection, () => select(selection ? null : [])),
      ),
      searchBox("search", "Search devices", "Name, number or account"),
      siteChoice("Site"),
      routeChoice("source", "Source", [["", "All sources"], ...sources]),
    ),
    h(
      "div",
      { class: "scroller", "aria-busy": list.isLoading && "true" },
      whenLoaded(list, (page) => [results(page), morePages(list)]),
    ),
    selection && selectionBar(list),
  ];
}

function pressable(text, isPressed, onclick) {
  return h("button", { class: "small", "aria-pressed": String(Boolean(isPressed)), onclick }, text);
}

function selectionBar({ data, isLoading }) {
  const { size } = state.selection;
  const all = { class: "small", onclick: selectListed, disabled: isLoading || !data?.totalCount };
  return h(
    "div",
    { class: "selection-bar" },
    h("span", { role: "status" }, `${number(size)} selected`),
    h("span", { class: "spacer" }),
    h("button", all, `All ${number(data?.totalCount ?? 0)}`),
    h("a", { class: "button small primary", href: pageHref({ view: "selection" }) }, "Change…"),
  );
}

function results(page) {
  const { nodes, totalCount, unavailable } = page;
  const alerts = Map.groupBy(state.alerts.values(), (alert) => alert.device?.id);
  const down = unavailable.map((source) => source.name);
  const open = nodes.find((device) => device.id === route().device);
  // Tab passes the list in one step, and the arrows move within it.
  const tabStop = open ?? nodes[0];
  const row = (device) => {
    const tabindex = device === tabStop ? 0 : -1;
    const content = [
      h("span", { class: "name" }, device.name),
      trouble(device, alerts.get(device.id), down),
      h(
        "span",
        { class: "about" },
        dotted(words(device.__typename), device.site?.name, device.vendorNumber),
      ),
    ];
    const link = {
      href: deviceHref(device.id),
      "aria-current": device === open && "page",
      tabindex,
    };
    return h(
      "li",
      { key: device.id },
      state.selection
        ? h("label", null, checkbox(device, tabindex), content)
        : h("a", link, content),
    );
  };
  return [
    unavailableNotice(page),
    h("ul", { class: "rows", onkeydown: stepThroughRows }, nodes.map(row)),
    totalCount === 0 && empty("No device matches."),
  ];
}

function checkbox(device, tabindex) {
  const checked = state.selection.has(device.id);
  return h("input", { type: "checkbox", checked, tabindex, onchange: () => toggle(device) });
}

/** A device with nothing wrong shows nothing, so that the eye finds the others. */
function trouble(device, alerts, down) {
  if (down.includes(device.source.name)) return status("quiet", "Stale");
  if (device.online === false) return status("warning", "Offline");
  if (isInSync(device) === false) return status("busy", "Out of sync");
  return alerts && status(worstTone(alerts), count(alerts.length, "alert"));
}

function stepThroughRows(event) {
  const { previousSibling, nextSibling } = event.target.closest("li");
  const neighbour = { ArrowUp: previousSibling, ArrowDown: nextSibling }[event.key];
  if (!neighbour) return;
  event.preventDefault();
  neighbour.querySelector("a, input").focus();
}
