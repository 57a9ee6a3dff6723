// Everything that the views draw. Whoever changes it calls changed().

export const state = {
  session: null,
  /** Why a key is being asked for, or null while none is. */
  keyPrompt: null,
  /** `{ name, scopes }`, once the first answers are in. */
  caller: null,
  /** When the streams were lost, or null while they are live. */
  lostAt: null,
  /** Why the page could not load or refresh, in words. */
  problem: null,

  sources: [],
  sites: [],
  totals: null,
  duvalZones: [],
  /** The open alerts, by id. */
  alerts: new Map(),
  /** The unsettled operations and the latest settled ones, by id. */
  operations: new Map(),
  /** What the stream last said of each node and sensor, by id. It is newer than any query. */
  inSync: new Map(),

  /** The devices that match the filter: `{ nodes, totalCount, unavailable, error }`. */
  list: null,
  /** The open device: `{ id, device, histories, errors, command }`. */
  detail: null,
  /** A recharge that waits for the operator's yes: `{ meter, amount }`. */
  confirming: null,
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
