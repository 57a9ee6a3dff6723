// Small pieces that several views share. A tone is "good", "warning", "critical", "busy" or "quiet".

import { h } from "../dom.js";
import { ago, moment, number } from "../format.js";
import { deviceHref, pageHref, siteHref } from "../route.js";
import { isCritical } from "../state/alerts.js";
import { changed, isTenant } from "../state/store.js";
import { isInSync } from "../state/sync.js";

/** Each tone has a shape of its own as well as a colour, and always comes with words. */
export const status = (tone, ...text) => h("span", { class: `status ${tone}` }, text);

export const notice = (tone, ...text) => h("p", { class: `notice ${tone}` }, text);

export const empty = (text) => h("p", { class: "empty" }, text);

export const aside = (...text) => h("p", { class: "muted small" }, text);

export const age = (time) => h("time", { datetime: time, title: moment(time) }, ago(time));

export const dotted = (...parts) =>
  parts.filter(Boolean).map((part, index) => [index > 0 && " · ", part]);

export const tally = (amount) => h("span", { class: "tally" }, number(amount));

export const deviceLink = ({ id, name }) => h("a", { href: deviceHref(id) }, name);

export const worstTone = (alerts) => (alerts.some(isCritical) ? "critical" : "warning");

export function syncStatus(nodeOrSensor) {
  return isInSync(nodeOrSensor) ? status("good", "In sync") : status("busy", "Out of sync");
}

export function crumbs(site, action) {
  return h(
    "p",
    { class: "crumbs" },
    h("a", { href: pageHref({ site: null }) }, isTenant() ? "Your meters" : "Overview"),
    site && ["/", h("a", { href: siteHref(site.id) }, site.name)],
    action,
  );
}

export const heading = (title, ...beside) =>
  h("header", { class: "page-name" }, h("h1", null, title), beside);

export function section(title, beside, ...content) {
  return h(
    "section",
    { key: title, "aria-label": title },
    h("header", null, h("h2", null, title), beside),
    content,
  );
}

/** Names and values. Those with no value are left out. */
export function facts(entries) {
  const known = Object.entries(entries).filter(([, value]) => value);
  return h(
    "dl",
    { class: "facts" },
    known.map(([name, value]) => h("div", null, h("dt", null, name), h("dd", null, value))),
  );
}

/** One large figure, with its name above and a note below. */
export function figure(label, value, note, { tone = "", href } = {}) {
  return h(
    href ? "a" : "div",
    { class: `figure ${tone}`, href, role: !href && "group", "aria-label": !href && label },
    h("span", null, label),
    h("strong", null, value ?? "–"),
    note && h("span", null, note),
  );
}

export const withUnit = (value, unit) => [value, " ", h("small", null, unit)];

/** Links of which one is chosen. `options` are `[text, address, isChosen]`. */
export function switcher(label, options) {
  const link = ([text, href, isChosen]) => h("a", { href, "aria-current": isChosen }, text);
  return h("nav", { class: "switcher", "aria-label": label }, options.map(link));
}

/** What went wrong with an answer, for where it is shown. */
export function problems({ errors, failure, refresh }) {
  const retry = h("button", { class: "small", onclick: refresh }, "Try again");
  const messages = [...new Set(errors.map((error) => error.message))];
  return [
    failure && notice("critical failure", h("span", { role: "alert" }, failure), retry),
    messages.map((message) => notice("warning", message)),
  ];
}

/** An answer's problems, and `draw(data)` once it has any. */
export function whenLoaded(answer, draw) {
  const content = answer.data ? draw(answer.data) : !answer.failure && empty("Loading…");
  return [problems(answer), content];
}

export function unavailableNotice({ unavailable }) {
  const names = unavailable.map((source) => source.name).join(", ");
  return (
    names && notice("warning", `No answer from ${names}: devices may be missing or out of date.`)
  );
}

export function moreButton(rest, onclick) {
  return rest > 0 && h("button", { class: "more", onclick }, `Show more (${number(rest)} left)`);
}

export const morePages = ({ data, more }) => moreButton(data.totalCount - data.nodes.length, more);

/** Makes a function that cuts a list short, and gives `[items, a button for more]`. */
export function shortener(step) {
  let most = step;
  function more() {
    most += step;
    changed();
  }
  return (items) => [items.slice(0, most), moreButton(items.length - most, more)];
}
