import { Activity } from "./activity.js";
import { Execution } from "./execution.js";
import { storage, useKey } from "./key.js";
import { SignIn } from "./sign-in.js";
import { post } from "./transport.js";

const { createElement: h, useCallback } = React;

const examples = await (await fetch("static/graphiql/examples.json")).json();

function Page() {
  const key = useKey();
  // It fetches only the schema, and does so again whenever it is another function.
  const fetcher = useCallback((parameters) => post(key, parameters), [key]);
  // The bundle exports GraphiQL's provider and interface only as a pair. Ours goes between them.
  const provider = GraphiQL({
    fetcher,
    storage,
    defaultTabs: examples.map((query) => ({ query })),
    defaultEditorToolsVisibility: false,
    isHeadersEditorEnabled: false, // A key that was typed there would be stored in the history.
    shouldPersistHeaders: false,
    children: h(GraphiQL.Footer, null, h(Activity)),
  });
  return React.cloneElement(provider, null, h(SignIn), h(Execution, null, provider.props.children));
}

ReactDOM.render(h(Page), document.getElementById("graphiql"));
