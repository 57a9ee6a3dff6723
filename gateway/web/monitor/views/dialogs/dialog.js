// A question that must be answered before anything else is done.

import { h } from "../../dom.js";
import { DOUBLE_CLICK_MS } from "../../state/commands.js";
import { changed, state, update } from "../../state/store.js";
import { form } from "../forms.js";
import { notice } from "../parts.js";

/**
 * `body()` draws it, and `action` names the button that says yes. `submit(fields)` resolves to the
 * gateway's refusals, and with any the dialog stays open. `grave` is for money and power.
 */
export function ask(question) {
  const dialog = { refusals: [], isArmed: !question.grave, ...question };
  update({ dialog });
  // It may open with its button under the finger, so a double tap must find that off.
  setTimeout(() => {
    dialog.isArmed = true;
    changed();
  }, DOUBLE_CLICK_MS);
}

/** For what the operator should know, and can only take note of. */
export function inform(title, messages) {
  ask({ title, body: () => messages.map((text) => notice("warning", text)), dismissal: "Close" });
}

export function dialogView(dialog) {
  const { title, body, action, tone = "primary", refusals } = dialog;
  // What has been sent is not withdrawn by leaving, so the button must not promise that.
  const dismissal = dialog.mayBeStored ? "Close" : (dialog.dismissal ?? "Cancel");
  let element;

  async function submit(fields, formElement) {
    if (dialog.isSending || !dialog.isArmed) return;
    element = formElement.closest("dialog");
    const { mayBeStored } = dialog;
    Object.assign(dialog, { isSending: true, mayBeStored: true, refusals: [] });
    changed();
    try {
      dialog.refusals = (await dialog.submit(fields)) ?? [];
      dialog.mayBeStored = mayBeStored; // This try was answered, which says nothing of an earlier.
    } catch (error) {
      const advice = ` It may have been stored all the same. ${dialog.onRepeating ?? ""}`;
      dialog.refusals = [error.message + (error.code === "NO_ANSWER" ? advice : "")];
    }
    dialog.isSending = false;
    if (dialog.refusals.length === 0) element.close();
    else if (!element.isConnected) inform(title, dialog.refusals); // It was closed meanwhile.
    changed();
  }

  const onclick = ({ target }) => target.closest("dialog").close();
  const onclose = () => state.dialog === dialog && update({ dialog: null });
  return h(
    "dialog",
    {
      key: `${title} ${action}`,
      "aria-labelledby": "question",
      onmount: (one) => one.showModal(),
      onclose,
    },
    form(
      null,
      submit,
      h("h2", { id: "question" }, title),
      body(),
      h(
        "div",
        { role: "alert" },
        refusals.map((message) => notice("critical", message)),
        dialog.isSending &&
          dialog.grave &&
          notice("busy", "It has been sent. Closing this does not withdraw it."),
      ),
      h(
        "footer",
        null,
        h("button", { type: "button", onclick, autofocus: dialog.grave }, dismissal),
        action &&
          h("button", { class: tone, disabled: !dialog.isArmed || dialog.isSending }, action),
      ),
    ),
  );
}
