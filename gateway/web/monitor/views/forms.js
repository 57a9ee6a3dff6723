// Forms that stop a wrong value at its field, in an operator's words.

import { h } from "../dom.js";
import { number } from "../format.js";
import { amend, go, href, route } from "../route.js";

const TYPING_MS = 200;

/**
 * Calls `submit` with the form's trimmed fields by name, and the form. A field's `oncheck` is
 * given its text and all the fields, and returns what is wrong, if anything is.
 */
export function form(props, submit, ...children) {
  function onsubmit(event) {
    event.preventDefault();
    const { target } = event;
    const entries = [...new FormData(target)].map(([name, text]) => [name, text.trim()]);
    const fields = Object.fromEntries(entries);
    for (const input of target.elements) {
      input.setCustomValidity(input.oncheck?.(fields[input.name], fields) || "");
    }
    if (target.reportValidity()) submit(fields, target);
  }
  const oninput = ({ target }) => target.setCustomValidity("");
  return h("form", { ...props, novalidate: true, onsubmit, oninput }, children);
}

export function field(label, name, props) {
  return h("label", null, label, h("input", { name, autocomplete: "off", ...props }));
}

export function numberField(label, name, oncheck, props) {
  return field(label, name, { inputmode: "decimal", oncheck, ...props });
}

/** `options` are `[value, text]`. */
export function choice(label, name, options, props) {
  const items = options.map(([value, text]) => h("option", { key: value, value }, text));
  return h("label", null, label, h("select", { name, ...props }, items));
}

/** Many keypads have only a comma. One before three digits may mark thousands, so it is no mark. */
export const decimal = (text) => text.replace(/,(?!\d{3}$)/, ".");

export const unlessBlank = (check) => (text, fields) => text && check(text, fields);

export const needed = (advice) => (text) => !text && advice;

export const wholeNumber = (least, most, things) => (text) =>
  !(/^\d+$/.test(text) && text >= least && text <= most) &&
  `Enter a whole number of ${things}, from ${number(least)} to ${number(most)}.`;

export const anyNumber = (text) =>
  !/^-?\d{1,15}(\.\d+)?$/.test(decimal(text)) && "Enter a number, such as 8 or -2.5.";

export const price = (text) =>
  !/^\d{1,9}(\.\d+)?$/.test(decimal(text)) && "Enter a price, such as 0.65.";

export const interval = wholeNumber(1, 1440, "minutes");

/** A choice that is kept in the route under that name. */
export function routeChoice(name, label, options, chosen = route()[name] ?? "") {
  // An old bookmark may name what is gone, and that filter must still be seen and undone.
  const known = options.some(([value]) => value === chosen) ? [] : [[chosen, "Unknown"]];
  const onchange = ({ target }) => go(href({ [name]: target.value }));
  return h(
    "select",
    { "aria-label": label, value: chosen, onchange },
    [...options, ...known].map(([value, text]) => h("option", { key: value, value }, text)),
  );
}

let typing = null;

/** Its text reaches the route, and so the gateway, once the typing pauses. */
export function searchBox(name, label, placeholder) {
  function oninput({ target }) {
    if (typing?.name === name) clearTimeout(typing.timer);
    const timer = setTimeout(() => {
      amend({ [name]: target.value });
      if (typing?.timer === timer) typing = null;
    }, TYPING_MS);
    typing = { name, text: target.value, timer };
  }
  const value = typing?.name === name ? typing.text : (route()[name] ?? "");
  return h("input", { type: "search", "aria-label": label, placeholder, value, oninput });
}
