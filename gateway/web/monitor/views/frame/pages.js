// Which page the route names, and the links between the pages.

import { h } from "../../dom.js";
import { pageHref, route } from "../../route.js";
import { isTenant } from "../../state/store.js";
import { devicePage } from "../pages/device.js";
import { operationPage } from "../pages/operation.js";
import { overview } from "../pages/overview.js";
import { paymentsPage } from "../pages/payments.js";
import { rulesPage } from "../pages/rules.js";
import { selectionPage } from "../pages/selection.js";
import { sitePage } from "../pages/site.js";
import { tenantPage } from "../pages/tenant.js";
import { uploadPage } from "../pages/upload.js";
import { worstPage } from "../pages/worst.js";

/** By the route's `view`. Those with a `link` are in the top bar. */
const VIEWS = {
  payments: { link: "Payments", draw: paymentsPage },
  worst: { link: "Worst first", draw: worstPage },
  rules: { link: "Rules", draw: rulesPage },
  import: { link: "Import", draw: uploadPage },
  selection: { draw: selectionPage },
};

/** Gives `{ key, draw }`. The key differs from page to page, and the first page's is "home". */
export function currentPage() {
  const { device, operation, view, site } = route();
  if (device) return { key: device, draw: () => devicePage(device) };
  if (isTenant()) return { key: "home", draw: tenantPage };
  if (operation) return { key: operation, draw: () => operationPage(operation) };
  if (Object.hasOwn(VIEWS, view)) return { key: view, draw: VIEWS[view].draw };
  return site ? { key: site, draw: () => sitePage(site) } : { key: "home", draw: overview };
}

export function pageLinks({ key }) {
  const link = (text, href, isOpen) => h("a", { href, "aria-current": isOpen && "page" }, text);
  return h(
    "nav",
    { class: "page-links", "aria-label": "Pages" },
    link("Overview", pageHref({ site: null }), key === "home"),
    Object.entries(VIEWS).map(
      ([view, page]) => page.link && link(page.link, pageHref({ view }), key === view),
    ),
  );
}
