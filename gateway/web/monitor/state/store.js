// What the whole page knows. Whoever changes it calls changed(). What only one view needs is in
// answers.js.

export const state = {
  session: null,
  /** Why a key is being asked for, or null while none is. */
  keyPrompt: null,
  /** `{ name, scopes, confined }`, once the first answers are in. */
  caller: null,
  /** When the streams were lost, or null while they are live. */
  lostAt: null,
  /** Why the page could not load or refresh, in words. */
  problem: null,

  sources: [],
  database: null,
  sites: [],
  sitesAreKnown: false,
  duvalZones: [],
  /** The open alerts, by id. */
  alerts: new Map(),
  /** The unsettled operations and the latest settled ones, by id. */
  operations: new Map(),
  /** What the stream last said of each node and sensor, by id. It is newer than any query. */
  inSync: new Map(),

  /** What came of the commands given on this page, by the id of the device or operation. */
  given: new Map(),
  /** The devices chosen for a change to many, by id. Null unless the operator is choosing. */
  selection: null,
  /** The question that waits for the operator's answer. */
  dialog: null,
  /** The latest news, for a screen reader. */
  announcement: "",
};

const REDRAW_MS = 16;
let draw;
let timer = null;

export function onChange(listener) {
  draw = listener;
}

/** A burst of changes is drawn once. A timer, unlike a frame, also runs in a hidden tab. */
export function changed() {
  timer ??= setTimeout(() => {
    timer = null;
    draw();
  }, REDRAW_MS);
}

export function update(changes) {
  Object.assign(state, changes);
  changed();
}

export const may = (scope) => state.caller.scopes.includes(scope);

/** Someone who may only look, and only at their own. */
export const isTenant = (caller = state.caller) =>
  caller.confined && caller.scopes.every((scope) => scope === "READ");
