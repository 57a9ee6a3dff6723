import { h } from "../dom.js";
import { DOUBLE_CLICK_MS } from "../state/commands.js";
import { isUnsettled } from "../state/operations.js";
import { dropRecharge, recharge, retryRecharge, unansweredRecharge } from "../state/recharge.js";
import { changed, state, update } from "../state/store.js";
import { dotted, form, notice } from "./parts.js";

/** An amount in the currency of the meter's balance, where that is known. */
export function money(meter, amount) {
  const currency = meter.balance?.currency;
  return currency ? `${amount} ${currency}` : amount;
}

/** A recharge does not show in the balance until the meter is read again. */
export function balanceNotice({ balance }) {
  return (
    balance?.olderThanPayment &&
    notice("warning", "The balance was read before the last recharge. Read it again to see that.")
  );
}

export function rechargeForm(meter, sending) {
  const saved = unansweredRecharge(meter.id);
  if (saved && !sending) {
    return form(
      { key: "retry" },
      () => retryRecharge(saved),
      notice(
        "warning",
        `A recharge of ${saved.amount} got no answer, and may have been stored. Sending it again cannot pay twice.`,
      ),
      h("button", { class: "primary" }, "Send again"),
      h("button", { type: "button", onclick: () => dropRecharge(saved) }, "Do not send"),
    );
  }
  return form(
    null,
    (payment, element) => ask({ meter, ...payment, element }),
    numberField("Amount", {
      name: "amount",
      pattern: String.raw`\d+(\.\d{1,2})?`,
      title: "An amount such as 25 or 25.50",
      required: true,
    }),
    meter.__typename === "WaterMeter" &&
      numberField("Price per m³", {
        name: "unitPrice",
        pattern: String.raw`\d+(\.\d+)?`,
        title: "Such as 3.50. Only for a meter that keeps a volume, and not money",
      }),
    h("button", { disabled: Boolean(saved) || state.lostAt !== null }, "Recharge…"),
  );
}

function numberField(label, props) {
  const input = h("input", { inputmode: "decimal", autocomplete: "off", ...props });
  return h("label", null, label, input);
}

/** The dialog may open with its button under the finger, so a double tap must find that off. */
function ask(question) {
  update({ confirming: question });
  setTimeout(() => {
    question.armed = true;
    changed();
  }, DOUBLE_CLICK_MS);
}

export function rechargeDialog({ meter, amount, unitPrice, element, armed }) {
  function onclose({ target }) {
    update({ confirming: null });
    if (target.returnValue !== "confirm") return;
    element.reset(); // An amount that stays in its field invites a second payment.
    recharge(meter.id, amount, unitPrice || null);
  }
  const { accountNumber } = meter.account;
  const earlier = [...state.operations.values()].some(
    (one) => one.kind === "meterRecharge" && one.device?.id === meter.id && isUnsettled(one),
  );
  return h(
    "dialog",
    { "aria-labelledby": "question", onmount: (dialog) => dialog.showModal(), onclose },
    h("h2", { id: "question" }, `Put ${money(meter, amount)} on ${meter.name}?`),
    h(
      "p",
      { class: "muted" },
      dotted(
        `Meter ${meter.vendorNumber}`,
        accountNumber && `account ${accountNumber}`,
        meter.site?.name,
        unitPrice && `at ${unitPrice} per m³`,
      ),
    ),
    h("p", null, "Once the meter has taken it, a recharge cannot be undone."),
    earlier &&
      notice(
        "warning",
        "An earlier recharge of this meter is not settled yet. This one is in addition to it.",
      ),
    h(
      "form",
      { method: "dialog" },
      h("button", { autofocus: true }, "Cancel"),
      h("button", { class: "primary", value: "confirm", disabled: !armed }, `Recharge ${amount}`),
    ),
  );
}
