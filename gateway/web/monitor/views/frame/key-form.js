import { h } from "../../dom.js";
import { useKey } from "../../state/start.js";
import { state } from "../../state/store.js";
import { form } from "../forms.js";
import { notice } from "../parts.js";

export function keyForm() {
  const input = h("input", {
    name: "key",
    type: "password",
    required: true,
    pattern: "[ -~]+", // Nothing else can be sent in a header.
    autocomplete: "current-password",
    onmount: (element) => element.focus(),
  });
  return h(
    "main",
    { class: "sign-in", key: "sign-in" },
    form(
      { class: "card" },
      ({ key }) => useKey(key),
      h("h1", null, "Intertie monitor"),
      h("p", { class: "muted" }, "This gateway needs a key. It is kept until you close this tab."),
      h("label", null, "API key or token", input),
      h("div", { role: "alert" }, state.keyPrompt && notice("critical", state.keyPrompt)),
      h("button", { class: "primary" }, "Sign in"),
    ),
  );
}
