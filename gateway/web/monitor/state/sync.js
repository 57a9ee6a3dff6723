// Whether each sensor node, and each sensor, has taken up the settings that it was given.

import { changed, state, update } from "./store.js";

const EVENTS = `
  subscription SyncEvents($after: String) {
    inSync(after: $after) { cursor inSync sensorNode { id } sensor { id } }
  }`;

export function watchSync(session, after) {
  update({ inSync: new Map() });
  session.subscribe({
    query: EVENTS,
    after,
    onEvent({ inSync, sensorNode, sensor }) {
      state.inSync.set((sensor ?? sensorNode).id, inSync);
      changed();
    },
  });
}

/** Undefined for whatever is neither a node nor a sensor. */
export function isInSync({ id, inSync }) {
  return state.inSync.get(id) ?? inSync;
}
