import { h } from "../dom.js";
import { count, number, words } from "../format.js";
import { amend, deviceHref, route } from "../route.js";
import { showMoreDevices } from "../state/list.js";
import { state } from "../state/store.js";
import { isInSync } from "../state/sync.js";
import { dotted, empty, notice, status, tally, worstTone } from "./parts.js";

export function deviceList() {
  const { list } = state;
  return [
    h(
      "div",
      { class: "filters", role: "search" },
      h("header", null, h("h2", null, "Devices"), list && tally(list.totalCount), offlineSwitch()),
      searchBox(),
      choice(
        "site",
        "Site",
        "All sites",
        state.sites.map(({ id, name }) => [id, name]),
      ),
      choice(
        "source",
        "Source",
        "All sources",
        state.sources.map(({ name }) => [name, name]),
      ),
    ),
    h("div", { class: "scroller" }, list ? results(list) : empty("Loading…")),
  ];
}

function searchBox() {
  return h("input", {
    type: "search",
    placeholder: "Search by name or number",
    "aria-label": "Search devices",
    value: route().search ?? "",
    oninput: ({ target }) => amend({ search: target.value }),
  });
}

function offlineSwitch() {
  const { offline } = route();
  const onclick = () => amend({ offline: offline ? null : "1" });
  return h(
    "button",
    { class: "small", "aria-pressed": String(Boolean(offline)), onclick },
    "Offline only",
  );
}

function choice(name, label, any, options) {
  const chosen = route()[name] ?? "";
  const known = [["", any], ...options];
  // An old bookmark may name what is gone, and that filter must still be seen and undone.
  if (!known.some(([value]) => value === chosen)) known.push([chosen, "Unknown"]);
  return h(
    "select",
    {
      "aria-label": label,
      value: chosen,
      onchange: ({ target }) => amend({ [name]: target.value }),
    },
    known.map(([value, text]) => h("option", { key: value, value }, text)),
  );
}

function results({ nodes, totalCount, unavailable, error }) {
  const alerts = Map.groupBy(state.alerts.values(), (alert) => alert.device?.id);
  const down = unavailable.map((source) => source.name);
  // Tab passes the list in one step, and the arrows move within it.
  const tabStop = nodes.find((device) => device.id === state.detail?.id) ?? nodes[0];
  const rest = totalCount - nodes.length;
  return [
    error && notice("warning", error),
    down.length > 0 &&
      notice(
        "warning",
        `No answer from ${down.join(", ")}: devices may be missing or out of date.`,
      ),
    h(
      "ul",
      { class: "rows", onkeydown: stepThroughRows },
      nodes.map((device) => row(device, device === tabStop, alerts.get(device.id), down)),
    ),
    !error && totalCount === 0 && empty("No device matches."),
    rest > 0 &&
      h("button", { class: "more", onclick: showMoreDevices }, `Show more (${number(rest)} left)`),
  ];
}

function row(device, isTabStop, alerts, down) {
  const link = {
    href: deviceHref(device.id),
    "aria-current": device.id === state.detail?.id && "page",
    tabindex: isTabStop ? 0 : -1,
  };
  return h(
    "li",
    { key: device.id },
    h(
      "a",
      link,
      h("span", { class: "name" }, device.name),
      trouble(device, alerts, down),
      h(
        "span",
        { class: "about" },
        dotted(words(device.__typename), device.site?.name, device.vendorNumber),
      ),
    ),
  );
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
  neighbour.firstChild.focus();
}
