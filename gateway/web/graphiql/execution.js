// GraphiQL has one run for all its tabs: it shows an answer in whichever is open, and stops a
// subscription at each change of tab. This takes its place, with a run for each tab.

import { currentKey, useKey } from "./key.js";
import { Run } from "./run.js";

const { createElement: h, useEffect, useLayoutEffect, useMemo, useReducer, useState } = React;
const { ExecutionContext, useAutoCompleteLeafs, useEditorContext } = GraphiQL.React;
const { useHistoryContext, useSchemaContext } = GraphiQL.React;

/** `{ runs, redraw }`, where `runs` is a Map by the tab's id. */
export const RunsContext = React.createContext();

export function Execution({ children }) {
  const editors = useEditorContext();
  const history = useHistoryContext();
  const completeLeaves = useAutoCompleteLeafs();
  const [runs] = useState(() => new Map());
  const [, redraw] = useReducer((count) => count + 1, 0);
  const [redrawSoon] = useState(() => oncePerFrame(redraw));
  const tab = editors.tabs[editors.activeTabIndex];
  const shown = runs.get(tab.id);
  shown?.markSeen();

  useResponsePane(shown);
  useEndOfStreams(runs, editors.tabs);
  useWarningOnLeaving(runs);

  function run() {
    const { queryEditor, variableEditor } = editors;
    const previous = runs.get(tab.id);
    if (!queryEditor || (previous?.isGoing && previous.kind === "mutation")) return;
    previous?.stop();
    const request = {
      query: completeLeaves() || queryEditor.getValue(),
      variables: variableEditor?.getValue() ?? "",
      operationName: queryEditor.operationName ?? undefined,
    };
    history.addToHistory(request);
    runs.set(tab.id, new Run(tab.title, redrawSoon));
    runs.get(tab.id).start(currentKey(), request);
    redraw();
  }

  // GraphiQL calls `stop` both for its stop button and for a change of tab, so the button is
  // watched instead.
  function onClickCapture(event) {
    if (shown?.isGoing && event.target.closest(".graphiql-execute-button")) {
      event.stopPropagation();
      shown.stop();
    }
  }

  const execution = {
    run,
    stop() {},
    isFetching: Boolean(shown?.isGoing && shown.kind !== "subscription"),
    isSubscribed: Boolean(shown?.isGoing),
    operationName: null,
  };
  return h(
    ExecutionContext.Provider,
    { value: execution },
    h(
      RunsContext.Provider,
      { value: { runs, redraw } },
      h("div", { className: "workspace", onClickCapture }, children),
    ),
  );
}

function useResponsePane(run) {
  const { responseEditor } = useEditorContext();
  const text = useMemo(() => run?.text ?? "", [run, run?.count]);
  function show() {
    if (!responseEditor || responseEditor.getValue() === text) return;
    const { left, top } = responseEditor.getScrollInfo();
    responseEditor.setValue(text);
    if (run?.count > 1) responseEditor.scrollTo(left, top);
  }
  // GraphiQL writes into the pane too: at a click on a tab, and when the schema fails to load. The
  // first is undone before it is painted. The second comes later, and the bar at the top says it.
  useLayoutEffect(show);
  useEffect(show, [useSchemaContext().fetchError]);
}

/** A subscription ends with its key and with its tab. A mutation's answer outlasts both. */
function useEndOfStreams(runs, tabs) {
  const key = useKey();
  useEffect(() => {
    for (const run of runs.values()) {
      if (run.kind === "subscription") run.stop("It stopped, because you signed in or out.");
    }
  }, [runs, key]);
  useEffect(() => {
    for (const [id, run] of runs) {
      if (tabs.some((tab) => tab.id === id) || (run.kind === "mutation" && run.hasNews)) continue;
      run.stop();
      runs.delete(id);
    }
  }, [runs, tabs]);
}

function useWarningOnLeaving(runs) {
  useEffect(() => {
    function warn(event) {
      const awaited = [...runs.values()].some((run) => run.kind === "mutation" && run.isGoing);
      if (awaited) event.preventDefault();
    }
    addEventListener("beforeunload", warn);
    return () => removeEventListener("beforeunload", warn);
  }, [runs]);
}

/** A busy stream has many more events than a screen has frames. */
function oncePerFrame(action) {
  let isDue = false;
  return () => {
    if (isDue) return;
    isDue = true;
    requestAnimationFrame(() => {
      isDue = false;
      action();
    });
  };
}
