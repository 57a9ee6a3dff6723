// Naming devices, and putting them in sites. Each resolves to the gateway's refusals.

import { refusalsIn } from "../api/request.js";
import { state } from "./store.js";

const RENAME = `
  mutation Rename($id: ID!, $name: String) {
    deviceRename(deviceId: $id, name: $name) { userErrors { message } }
  }`;
const MOVE = `
  mutation Move($ids: [ID!]!, $siteId: ID) {
    deviceMove(deviceIds: $ids, siteId: $siteId) { userErrors { message } }
  }`;
const CREATE = `
  mutation CreateSite($name: String!) {
    siteCreate(name: $name) { site { id } userErrors { message } }
  }`;

export const rename = (id, name) => state.session.change(RENAME, { id, name: name || null });

export const move = (ids, siteId) => state.session.change(MOVE, { ids, siteId: siteId || null });

/** A site that has that name already is used, so that a second try does not fail on the first's. */
export async function moveToNewSite(ids, name) {
  const known = state.sites.find((site) => site.name.toLowerCase() === name.toLowerCase());
  if (known) return move(ids, known.id);
  const payload = await state.session.mutate(CREATE, { name });
  return payload.site ? move(ids, payload.site.id) : refusalsIn(payload);
}
