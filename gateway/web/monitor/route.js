// What is on show lives in the URL's hash, so every view can be bookmarked and sent to someone.

/** The device list's filter, which stays as it is from page to page. */
const FILTER = ["search", "site", "source", "offline"];

export function route() {
  return Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
}

const address = (values) =>
  `#${new URLSearchParams(Object.entries(values).filter(([, value]) => value))}`;

/** The address of the present view with these changes. An empty value removes its name. */
export const href = (changes) => address({ ...route(), ...changes });

/** The address of another page, which starts with none of this one's choices. */
export function pageHref(page) {
  const now = route();
  return address({ ...Object.fromEntries(FILTER.map((name) => [name, now[name]])), ...page });
}

export const deviceHref = (id) => pageHref({ device: id });
export const operationHref = (id) => pageHref({ operation: id });
export const siteHref = (id) => address({ site: id });

/** The device list with this filter and no other. */
export const listHref = (filter) => address({ pane: "devices", ...filter });

/** A choice, which Back undoes. */
export function go(to) {
  location.assign(to);
}

/** Changes the view without adding to the browser's history: for typing. */
export function amend(changes) {
  location.replace(href(changes));
}

export function onRoute(listener) {
  addEventListener("hashchange", listener);
}
