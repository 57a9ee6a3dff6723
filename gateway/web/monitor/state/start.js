// Loads the page's state and keeps it live, and starts again whenever that cannot go on.

import { Session } from "../api/session.js";
import { watchAlerts } from "./alerts.js";
import { watchDetail } from "./detail.js";
import { watchFleet } from "./fleet.js";
import { watchList } from "./list.js";
import { watchOperations } from "./operations.js";
import { state, update } from "./store.js";
import { watchSync } from "./sync.js";

const KEY = "intertie.key"; // In sessionStorage, so that it goes when the tab is closed.
const RETRY_MS = 2000;
const START = `query Start { eventCursor caller { name scopes } duvalZones { zone corners { x y } } }`;

export const hasKey = () => sessionStorage.getItem(KEY) !== null;

export function useKey(key) {
  sessionStorage.setItem(KEY, key);
  start();
}

export function forgetKey() {
  sessionStorage.removeItem(KEY);
  location.reload();
}

export async function start() {
  state.session?.end();
  const session = new Session(sessionStorage.getItem(KEY), {
    onLive: (live) => update({ lostAt: live ? null : (state.lostAt ?? Date.now()) }),
    onError: (error) => recover(session, error),
  });
  update({ session });
  try {
    // The cursor is taken before the state is read, so nothing can fall between the two.
    const { eventCursor, caller, duvalZones } = (await session.query(START)).data;
    await Promise.all([watchAlerts(session, eventCursor), watchOperations(session, eventCursor)]);
    watchSync(session, eventCursor);
    watchFleet(session);
    watchList(session);
    watchDetail(session);
    update({ caller, duvalZones, keyPrompt: null, problem: null });
  } catch (error) {
    recover(session, error);
  }
}

function recover(session, error) {
  if (session.signal.aborted) return;
  session.end();
  switch (error.code) {
    case "UNAUTHENTICATED":
    case "TOKEN_EXPIRED":
      return askForKey(hasKey() ? "The gateway does not accept that key." : "");
    case "FORBIDDEN":
      return askForKey('That key lacks the "read" scope, which the monitor needs.');
    case "BAD_CURSOR":
    case "CURSOR_EXPIRED":
      return start(); // What was missed cannot be replayed, so the state is read afresh.
    default:
      update({ problem: error.message, lostAt: state.lostAt ?? Date.now() });
      setTimeout(() => state.session === session && start(), RETRY_MS);
  }
}

function askForKey(reason) {
  sessionStorage.removeItem(KEY);
  update({ keyPrompt: reason, caller: null, list: null, detail: null, confirming: null });
}
