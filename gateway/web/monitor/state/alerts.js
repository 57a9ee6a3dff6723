// The open alerts: read once, and then kept by their stream.

import { state, update } from "./store.js";

const FIELDS = `
  fragment AlertFields on Alert {
    id kind severity message raisedAt clearedAt
    source { name }
    device { id name site { id } }
  }`;
const OPEN = `
  query OpenAlerts($first: Int, $after: String) {
    alerts(first: $first, after: $after) {
      nodes { ...AlertFields }
      pageInfo { hasNextPage endCursor }
    }
  } ${FIELDS}`;
const EVENTS = `
  subscription AlertEvents($after: String) {
    alerts(after: $after) { cursor alert { ...AlertFields } }
  } ${FIELDS}`;

export async function watchAlerts(session, after) {
  const { nodes } = await session.all(OPEN);
  update({ alerts: new Map(nodes.map((alert) => [alert.id, alert])) });
  session.subscribe({
    query: EVENTS,
    after,
    onEvent({ alert }) {
      if (alert.clearedAt) state.alerts.delete(alert.id);
      else state.alerts.set(alert.id, alert);
      update({ announcement: `${alert.clearedAt ? "Cleared" : "Alert"}: ${alert.message}` });
    },
  });
}

export const isCritical = (alert) => alert.severity === "CRITICAL";

/** The critical ones first, and then the newest. */
export function openAlerts() {
  return [...state.alerts.values()].sort(
    (a, b) => isCritical(b) - isCritical(a) || Date.parse(b.raisedAt) - Date.parse(a.raisedAt),
  );
}
