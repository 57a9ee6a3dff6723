// The devices that are chosen for a change to many.

import { DEVICES, listFilter } from "./list.js";
import { changed, state, update } from "./store.js";

const NODES_AT_ONCE = 100;

export function select(devices) {
  update({ selection: devices && new Map(devices.map((device) => [device.id, device])) });
}

export function toggle(device) {
  if (!state.selection.delete(device.id)) state.selection.set(device.id, device);
  changed();
}

/** Adds all that pass the list's filter, also those that it has not shown yet. */
export async function selectListed() {
  const { selection } = state;
  try {
    const { nodes } = await state.session.all(DEVICES, { filter: listFilter() });
    for (const device of nodes) selection.set(device.id, device);
    changed();
  } catch (error) {
    update({ problem: error.message });
  }
}

/** The ids of all these nodes' sensors. Throws rather than leave some out. */
export async function sensorsOf(nodes) {
  const found = [];
  for (let first = 0; first < nodes.length; first += NODES_AT_ONCE) {
    const fields = nodes
      .slice(first, first + NODES_AT_ONCE)
      .map(({ id }, index) => `n${index}: node(id: ${JSON.stringify(id)}) { ...Sensors }`);
    const { data, errors } = await state.session.query(
      `query Sensors { ${fields.join(" ")} } fragment Sensors on SensorNode { sensors { id } }`,
    );
    if (errors.length) throw new Error(errors[0].message);
    found.push(...Object.values(data).flatMap((node) => node?.sensors ?? []));
  }
  return found.map((sensor) => sensor.id);
}
