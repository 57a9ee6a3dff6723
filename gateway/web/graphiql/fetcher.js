// Sends GraphiQL's operations: subscriptions over graphql-transport-ws, and the rest by POST.

const url = new URL("graphql", location.href).href;

// Each tab has a headers editor of its own. A key that was typed in one serves those with none.
let lastAuthorization = null;

export function fetcher(parameters, options = {}) {
  const headers = new Headers(options.headers);
  lastAuthorization = headers.get("Authorization") ?? lastAuthorization;
  if (lastAuthorization) headers.set("Authorization", lastAuthorization);

  const operation = operationToRun(parameters);
  const send = operation?.operation === "subscription" ? subscribe : post;
  return send({ ...parameters, operationName: operation?.name?.value }, headers);
}

/** GraphiQL's own idea of it lags behind the editor, so just after a change of tab it is wrong. */
function operationToRun({ query, operationName }) {
  const { getOperationAST, parse } = GraphiQL.GraphQL;
  try {
    const document = parse(query);
    return getOperationAST(document) ?? getOperationAST(document, operationName);
  } catch {
    return null; // The gateway will say what is wrong with it.
  }
}

async function post(parameters, headers) {
  headers.set("Content-Type", "application/json");
  const response = await fetch(url, { method: "POST", headers, body: JSON.stringify(parameters) });
  return response.json();
}

/** An observable, which GraphiQL shows event by event until the stop button is pressed. */
function subscribe(parameters, headers) {
  const client = graphqlWs.createClient({
    url: url.replace(/^http/, "ws"),
    connectionParams: { Authorization: headers.get("Authorization") },
    retryAttempts: 0,
  });
  return {
    subscribe: ({ next, complete }) => ({
      unsubscribe: client.subscribe(parameters, {
        next,
        complete,
        error(cause) {
          next({ errors: Array.isArray(cause) ? cause : [{ message: whyClosed(cause) }] });
          complete();
        },
      }),
    }),
  };
}

function whyClosed({ code, reason }) {
  return code === 4403
    ? 'A valid key is needed. Under Headers, enter {"Authorization": "Bearer <key>"}.'
    : `The connection closed. ${reason ?? ""}`.trim();
}
