// The open alerts: read once, and then kept by their stream.

import { state, update } from "./store.js";

const DEVICE = "device { id name site { id } }";
const FIELDS = `
  fragment AlertFields on Alert {
    id kind severity message raisedAt clearedAt
    acknowledgedAt acknowledgedBy acknowledgementNote
    rule { name }
    source { name }
    operation { id }
    ${DEVICE}
  }`;
const open = (name, fields) => `
  query ${name}($first: Int, $after: String) {
    alerts(first: $first, after: $after) { nodes { ${fields} } pageInfo { hasNextPage endCursor } }
  }`;
const EVENTS = `
  subscription AlertEvents($after: String) {
    alerts(after: $after) { cursor change alert { ...AlertFields } }
  } ${FIELDS}`;
const ACKNOWLEDGE = `
  mutation Acknowledge($id: ID!, $note: String) {
    alertAcknowledge(alertId: $id, note: $note) { userErrors { message } }
  }`;
const NEWS = { CLEARED: "Cleared", ACKNOWLEDGED: "Acknowledged" };

let sorted = null;

export async function watchAlerts(session, after) {
  const { nodes } = await session.all(open("OpenAlerts", "...AlertFields") + FIELDS);
  sorted = null;
  update({ alerts: new Map(nodes.map((alert) => [alert.id, alert])) });
  session.subscribe({
    query: EVENTS,
    after,
    onEvent({ alert, change }) {
      if (alert.clearedAt) state.alerts.delete(alert.id);
      else state.alerts.set(alert.id, alert);
      sorted = null;
      update({ announcement: `${NEWS[change] ?? "Alert"}: ${alert.message}` });
    },
  });
}

/** Takes only their devices' names and sites, since the stream may be ahead in all else. */
export async function followDevices(session) {
  if (state.alerts.size === 0) return;
  for (const { id, device } of (await session.all(open("AlertDevices", `id ${DEVICE}`))).nodes) {
    if (device && state.alerts.has(id)) state.alerts.get(id).device = device;
  }
}

export const acknowledge = (id, note) => state.session.change(ACKNOWLEDGE, { id, note });

export const isCritical = (alert) => alert.severity === "CRITICAL";
export const isTakenUp = (alert) => alert.acknowledgedAt !== null;

/** Those that nobody has taken up first. Among them the critical ones, and then the newest. */
export function openAlerts() {
  sorted ??= [...state.alerts.values()].sort(
    (a, b) =>
      isTakenUp(a) - isTakenUp(b) ||
      isCritical(b) - isCritical(a) ||
      Date.parse(b.raisedAt) - Date.parse(a.raisedAt),
  );
  return sorted;
}
