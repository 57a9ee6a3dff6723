// Queries and mutations, by POST.

import { words } from "../format.js";

export const ENDPOINT = new URL("graphql", location.href);
export const TIMEOUT_MS = 60_000;

/** `code` is the gateway's `extensions.code`, or NO_ANSWER if nothing came back from it. */
export class GatewayError extends Error {
  constructor({ message, extensions }) {
    super(message);
    this.code = extensions?.code;
  }
}

export function credentials(key) {
  return key ? { Authorization: `Bearer ${key}` } : {};
}

/**
 * Resolves to `{ data, errors }`. Both can be there at once: a source that is down costs only its
 * own fields. Throws a GatewayError if there is no data at all.
 */
export async function request(key, query, variables) {
  const { data, errors = [] } = await post(key, { query, variables }).catch(() => ({}));
  if (data) return { data, errors };
  throw new GatewayError(
    errors[0] ?? { message: "The gateway did not answer.", extensions: { code: "NO_ANSWER" } },
  );
}

async function post(key, body) {
  const response = await fetch(ENDPOINT, {
    method: "POST",
    headers: { "Content-Type": "application/json", ...credentials(key) },
    body: JSON.stringify(body),
    signal: AbortSignal.timeout(TIMEOUT_MS),
  });
  return response.json();
}

/** A payload's `userErrors`, without the names of arguments, which mean nothing to an operator. */
export function refusalsIn({ userErrors }) {
  const reworded = userErrors.map(({ message }) =>
    message.replace(/^(?:\w+\.)*([a-z]\w*): /, (_, name) => `${words(name)}: `),
  );
  return [...new Set(reworded)];
}
