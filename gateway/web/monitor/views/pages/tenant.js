// What a tenant's token opens on: their own meters, and nothing of the estate.

import { h } from "../../dom.js";
import { deviceHref } from "../../route.js";
import { openAlerts } from "../../state/alerts.js";
import { isPrepaid } from "../../state/device.js";
import { ownMeters } from "../../state/tenant.js";
import { alertItem } from "../alerts.js";
import { balanceFigure, supplyFigure } from "../device/prepaid.js";
import {
  empty,
  figure,
  heading,
  morePages,
  section,
  status,
  unavailableNotice,
  whenLoaded,
  withUnit,
} from "../parts.js";
import { amountUsed } from "../usage.js";

export function tenantPage() {
  const found = ownMeters();
  const areMeters =
    found.data?.nodes.every(({ __typename }) => __typename.endsWith("Meter")) ?? true;
  const alerts = Map.groupBy(openAlerts(), (alert) => alert.device?.id);
  return [
    heading(areMeters ? "Your meters" : "Your devices"),
    whenLoaded(found, (page) => [
      unavailableNotice(page),
      page.nodes.map((device) => summary(device, alerts.get(device.id))),
      page.totalCount === 0 && empty("No meter is linked to your access."),
      morePages(found),
    ]),
  ];
}

function summary(device, alerts) {
  const [last, present] = device.electricity ?? device.water ?? [];
  const used = (period) => period.value !== null && withUnit(amountUsed(period.value), period.unit);
  const content = section(
    device.name,
    [
      device.online === false && status("warning", "Offline"),
      h("span", { class: "spacer" }),
      h("a", { href: deviceHref(device.id) }, isPrepaid(device) ? "Use and payments" : "Readings"),
    ],
    h(
      "div",
      { class: "figures" },
      isPrepaid(device) && balanceFigure(device),
      present &&
        figure("This month", used(present) || null, used(last) && ["Last month: ", used(last)]),
      isPrepaid(device) && supplyFigure(device),
    ),
    alerts &&
      h(
        "ul",
        { class: "feed banners" },
        alerts.map((alert) => alertItem(alert, { atDevice: true })),
      ),
  );
  return { ...content, props: { ...content.props, key: device.id } }; // Names need not differ.
}
