// The monitor: api/ talks to the gateway, state/ keeps what it said, and views/ draw that.

import { render } from "./dom.js";
import { onRoute } from "./route.js";
import { start } from "./state/start.js";
import { changed, onChange } from "./state/store.js";
import { app, title } from "./views/app.js";

onChange(() => {
  document.title = title();
  render(document.getElementById("app"), app());
});
onRoute(changed);
setInterval(changed, 5000); // Ages such as "2 min ago" move on by themselves.
start();
