// Loads the page's state and keeps it live, and starts again whenever that cannot go on.

import { Session } from "../api/session.js";
import { amend, route } from "../route.js";
import { watchAlerts } from "./alerts.js";
import { watchFleet } from "./fleet.js";
import { watchOperations } from "./operations.js";
import { isTenant, state, update } from "./store.js";
import { watchSync } from "./sync.js";

const KEY = "intertie.key"; // In sessionStorage, so that it goes when the tab is closed.
const RETRY_MS = 2000;
const START = `
  query Start { eventCursor caller { name scopes confined } duvalZones { zone corners { x y } } }`;

export const hasKey = () => sessionStorage.getItem(KEY) !== null;

export function useKey(key) {
  sessionStorage.setItem(KEY, key);
  start();
}

/** A portal links to `#token=…`. That must not stay in the address, to be bookmarked or sent on. */
export function takeTokenFromAddress() {
  const { token } = route();
  if (!token) return false;
  sessionStorage.setItem(KEY, token.replace(/[^ -~]/g, "?")); // A header can hold nothing else.
  amend({ token: null });
  return true;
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
    const watches = isTenant(caller) ? [watchAlerts] : [watchAlerts, watchOperations, watchSync];
    await Promise.all(watches.map((watch) => watch(session, eventCursor)));
    watchFleet(session, caller);
    update({ caller, duvalZones, keyPrompt: null, problem: null });
  } catch (error) {
    recover(session, error);
  }
}

function recover(session, error) {
  if (session.signal.aborted) return;
  session.end();
  switch (error.code) {
    case "TOKEN_EXPIRED":
      return askForKey("Your access has expired. Get a new link or token where you got this one.");
    case "UNAUTHENTICATED":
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
  update({ keyPrompt: reason, caller: null, given: new Map(), selection: null, dialog: null });
}
