// The monitor: api/ talks to the gateway, state/ keeps what it said, and views/ draw that.

import { render } from "./dom.js";
import { onRoute } from "./route.js";
import { dropUnwanted } from "./state/answers.js";
import { start, takeTokenFromAddress } from "./state/start.js";
import { changed, onChange, update } from "./state/store.js";
import { app, title } from "./views/frame/app.js";

onChange(() => {
  render(document.getElementById("app"), app());
  document.title = title();
  dropUnwanted();
});
onRoute(() => {
  update({ dialog: null }); // A question about one meter must not outlast its page.
  if (takeTokenFromAddress()) location.reload();
});
addEventListener("storage", changed); // Another tab has sent a recharge, or had its answer.
setInterval(changed, 5000); // Ages such as "2 min ago" move on by themselves.
takeTokenFromAddress();
start();
