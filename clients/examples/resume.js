const query = `subscription ($after: String) {
  operationEvents(after: $after) { cursor status operation { id } }
}`;

/** Gives `onEvent` each event after a cursor once, across reconnections. Returns a way to stop. */
export function follow(client, after, onEvent, onError) {
  // Both clients send this same object again when they reconnect, so keep its cursor current.
  const variables = { after };
  return client.subscribe(
    { query, variables },
    {
      next({ data, errors }) {
        if (errors) return onError(errors);
        variables.after = data.operationEvents.cursor;
        onEvent(data.operationEvents);
      },
      error: onError,
      complete() {},
    },
  );
}
