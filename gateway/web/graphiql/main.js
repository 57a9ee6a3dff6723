import { fetcher } from "./fetcher.js";

const examples = await (await fetch("static/graphiql/examples.json")).json();
const link = React.createElement(
  "a",
  { href: "monitor", className: "graphiql-logo-link" },
  "Monitor",
);

ReactDOM.render(
  React.createElement(
    GraphiQL,
    {
      fetcher,
      defaultTabs: examples.map((query) => ({ query })),
      defaultEditorToolsVisibility: false,
      // Edits outlast a reload, and a new window opens on the examples again.
      storage: sessionStorage,
    },
    React.createElement(GraphiQL.Logo, null, link),
  ),
  document.getElementById("graphiql"),
);
