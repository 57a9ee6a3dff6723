// Naming a device, and putting devices in a site.

import { h } from "../../dom.js";
import { count } from "../../format.js";
import { move, moveToNewSite, rename } from "../../state/placement.js";
import { state } from "../../state/store.js";
import { choice, field } from "../forms.js";
import { ask } from "./dialog.js";

function siteFields(siteId) {
  const sites = [["", "No site"], ...state.sites.map(({ id, name }) => [id, name])];
  return [
    choice("Site", "site", sites, { value: siteId }),
    !state.caller.confined && field("Or the name of a new site", "newSite", { maxlength: 200 }),
  ];
}

const place = (ids, { site, newSite }) => (newSite ? moveToNewSite(ids, newSite) : move(ids, site));

export function askForNameAndSite({ id, name, site }) {
  async function submit(fields) {
    const refusals = fields.name === name ? [] : await rename(id, fields.name);
    const hasMoved = fields.newSite || fields.site !== (site?.id ?? "");
    return refusals.length || !hasMoved ? refusals : place([id], fields);
  }
  ask({
    title: `Name and site of ${name}`,
    body: () => [
      field("Name", "name", { value: name, maxlength: 200, placeholder: "The vendor's name" }),
      siteFields(site?.id ?? ""),
      h("p", { class: "muted" }, "The vendor is not told."),
    ],
    action: "Save",
    submit,
  });
}

export function askToMove(devices) {
  const ids = devices.map((device) => device.id);
  ask({
    title: `Put ${count(devices.length, "device")} in a site`,
    body: () => siteFields(state.sites[0]?.id ?? ""),
    action: "Move",
    submit: (fields) => place(ids, fields),
  });
}
