import { h } from "../../dom.js";
import { money } from "../../format.js";
import { tell } from "../../state/answers.js";
import { commandsTo, openDevice } from "../../state/device.js";
import { isPayment, isUnsettled } from "../../state/operations.js";
import {
  dropRecharge,
  isOnItsWay,
  recharge,
  retryRecharge,
  unansweredRecharge,
} from "../../state/recharge.js";
import { state } from "../../state/store.js";
import { ask } from "../dialogs/dialog.js";
import { identity } from "../dialogs/meters.js";
import { decimal, form, numberField, price, unlessBlank } from "../forms.js";
import { notice } from "../parts.js";

export function rechargeForm(meter, sending) {
  const saved = unansweredRecharge(meter.id);
  if (saved && !sending) {
    const isAwaited = isOnItsWay(saved);
    const standing = isAwaited ? "is on its way" : "got no answer, and may have been stored";
    return form(
      { key: "retry" },
      () => retryRecharge(saved),
      notice(
        "warning",
        `A recharge of ${saved.amount} ${standing}. Sending it again cannot pay twice.`,
      ),
      h("button", { class: "primary" }, "Send again"),
      !isAwaited &&
        h("button", { type: "button", onclick: () => dropRecharge(saved) }, "Do not send"),
    );
  }
  return form(
    null,
    ({ amount, unitPrice }, element) =>
      confirm(meter, decimal(amount), unitPrice ? decimal(unitPrice) : null, element),
    numberField("Amount", "amount", (text) => checkAmount(decimal(text), meter)),
    meter.__typename === "WaterMeter" &&
      numberField("Price per m³", "unitPrice", unlessBlank(price), {
        title: "Only for a meter that keeps a volume, and not money",
      }),
    h(
      "button",
      { class: "primary", disabled: Boolean(saved) || state.lostAt !== null },
      "Recharge…",
    ),
  );
}

function checkAmount(text, { account: { maxRecharge }, balance }) {
  if (!/^\d+(\.\d{1,2})?$/.test(text)) return "Enter an amount such as 25 or 25.50.";
  if (Number(text) === 0) return "Enter more than 0.";
  const most = money(maxRecharge, balance?.currency);
  return Number(text) > Number(maxRecharge) && `One recharge can be ${most} at most.`;
}

function confirm(meter, amount, unitPrice, element) {
  tell(commandsTo(meter.id)); // It may have gone offline since the page last asked.
  ask({
    grave: true,
    title: `Put ${money(amount, meter.balance?.currency)} on ${meter.name}?`,
    body: () => [
      identity(meter, unitPrice && `at ${unitPrice} per m³`),
      h("p", null, "Once the meter has taken it, a recharge cannot be undone."),
      cautions(openDevice(meter.id).device ?? meter).map((text) => text && notice("warning", text)),
    ],
    action: `Recharge ${amount}`,
    submit() {
      element.reset(); // An amount that stays in its field invites a second payment.
      recharge(meter.id, amount, unitPrice);
    },
  });
}

function cautions({ id, online }) {
  const earlier = [...state.operations.values()].filter(
    (one) => isPayment(one) && one.device?.id === id && isUnsettled(one),
  );
  const amounts = earlier.map((one) => one.amount).filter(Boolean);
  const of = amounts.length ? ` (${amounts.join(", ")})` : "";
  return [
    online === false &&
      "This meter is offline. The payment will wait for it, and expires unpaid if it is not back in time.",
    earlier.length > 0 &&
      `An earlier recharge of this meter${of} is not settled yet. This one is in addition to it.`,
  ];
}
