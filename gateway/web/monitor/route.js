// What is on show lives in the URL's hash, so every view can be bookmarked and sent to someone.

/** Any of: device, range, pane, search, site, source, offline. */
export function route() {
  return Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
}

/** The address of the present view with these changes. An empty value removes its name. */
export function href(changes) {
  const kept = Object.entries({ ...route(), ...changes }).filter(([, value]) => value);
  return `#${new URLSearchParams(kept)}`;
}

export function deviceHref(id) {
  return href({ device: id, pane: null, range: null });
}

/** The device list with this filter and no other. */
export function listHref(filter) {
  return href({
    search: null,
    site: null,
    source: null,
    offline: null,
    pane: "devices",
    ...filter,
  });
}

/** Changes the view without adding to the browser's history: for typing and filtering. */
export function amend(changes) {
  location.replace(href(changes));
}

export function onRoute(listener, signal) {
  addEventListener("hashchange", listener, { signal });
}
