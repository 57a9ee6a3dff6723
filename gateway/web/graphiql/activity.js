// Beside the response: how this tab's run stands, and what goes on in the other tabs.

import { RunsContext } from "./execution.js";
import { EVENTS_KEPT } from "./run.js";

const { createElement: h, useContext } = React;
const { useEditorContext } = GraphiQL.React;

const EVENTS_IN_VIEW = 4;

export function Activity() {
  const { runs, redraw } = useContext(RunsContext);
  const { tabs, activeTabIndex, changeTab } = useEditorContext();
  const here = runs.get(tabs[activeTabIndex].id);
  const others = [...runs].filter(([, run]) => run !== here && run.hasNews);

  function elsewhere([id, run]) {
    const index = tabs.findIndex((tab) => tab.id === id);
    const forget = () => {
      runs.delete(id);
      redraw();
    };
    return h(
      "li",
      { key: id },
      h("p", null, h("strong", null, run.title), ` ${standing(run, index >= 0)}`),
      index >= 0 && button("Show", run, () => changeTab(index)),
      run.isGoing && run.kind === "subscription" && button("Stop", run, () => run.stop()),
      index < 0 && !run.isGoing && button("Dismiss", run, forget),
      h("pre", { tabIndex: 0 }, index < 0 ? run.text : newEvents(run)),
    );
  }

  return h(
    React.Fragment,
    null,
    h("p", { className: "run-status", role: "status" }, here && status(here)),
    h("ul", { className: "other-tabs", "aria-label": "In other tabs" }, others.map(elsewhere)),
  );
}

function status(run) {
  if (run.kind !== "subscription" || !(run.isGoing || run.count)) return run.ending;
  const kept = run.count > EVENTS_KEPT ? `the newest ${EVENTS_KEPT} below` : "newest first";
  const events = run.count ? `${counted(run.count, "message")}, ${kept}.` : "No event yet.";
  return `${run.ending ?? "Listening, also while you are in another tab."} ${events}`;
}

function standing(run, hasTab) {
  if (run.ending) return `has stopped. ${run.ending}`;
  if (run.kind === "subscription") {
    return `is listening: ${counted(run.count - run.seen.count, "new event")}.`;
  }
  if (run.isGoing) return "is waiting for its answer.";
  return hasTab ? "has its answer." : "got this answer after its tab was closed.";
}

function newEvents(run) {
  if (run.kind !== "subscription") return "";
  const fresh = run.replies.slice(0, Math.min(run.count - run.seen.count, EVENTS_IN_VIEW));
  return fresh.map((reply) => JSON.stringify(reply.errors ? reply : reply.data)).join("\n");
}

function button(label, run, onClick) {
  return h("button", { type: "button", "aria-label": `${label} ${run.title}`, onClick }, label);
}

function counted(count, noun) {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}
