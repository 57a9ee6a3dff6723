import { state } from "../state/store.js";
import { routeChoice } from "./forms.js";

/** One choice narrows the device list, the payments and the worst-first lists alike. */
export function siteChoice(label) {
  const sites = state.sites.map(({ id, name }) => [id, name]);
  return routeChoice("site", label, [["", "All sites"], ...sites]);
}
