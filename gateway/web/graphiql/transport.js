// Subscriptions go over graphql-transport-ws, and the rest by POST. Failures are plain sentences.

const url = new URL("graphql", location.href).href;
const FORBIDDEN = 4403;

export const SIGN_IN = "Sign in with a valid key, at the top of the page.";

/** Nothing came back from the gateway itself. The message has no full stop, so it can go on. */
export class NoAnswer extends Error {}

export function needsKey(reply) {
  const codes = (reply.errors ?? []).map((error) => error.extensions?.code);
  return codes.includes("UNAUTHENTICATED") || codes.includes("TOKEN_EXPIRED");
}

export async function post(key, parameters, signal) {
  const response = await fetch(url, {
    method: "POST",
    headers: { "Content-Type": "application/json", ...credentials(key) },
    body: JSON.stringify(parameters),
    signal,
  }).catch(() => {
    throw new NoAnswer("The gateway did not answer");
  });
  const reply = await response.json().catch(() => null);
  if (reply?.data || Array.isArray(reply?.errors)) return reply;
  throw new NoAnswer(
    response.ok
      ? "The gateway's answer did not arrive whole"
      : `The gateway did not answer (HTTP ${response.status} came in its place)`,
  );
}

/** `onEnd(why)` is called once, unless `signal` ends it first. */
export function subscribe(key, parameters, signal, { onReply, onEnd }) {
  let wasConnected = false;
  const client = graphqlWs.createClient({
    url: url.replace(/^http/, "ws"),
    connectionParams: credentials(key),
    retryAttempts: 0,
    on: { connected: () => (wasConnected = true) },
  });
  const end = (why) => signal.aborted || onEnd(why);
  const stop = client.subscribe(parameters, {
    next: onReply,
    complete: () => end("The subscription has ended."),
    error(cause) {
      if (!Array.isArray(cause)) return end(whyClosed(cause, wasConnected));
      onReply({ errors: cause });
      end(
        needsKey({ errors: cause }) ? SIGN_IN : "The gateway ended the subscription with an error.",
      );
    },
  });
  signal.addEventListener("abort", stop);
}

function credentials(key) {
  return key ? { Authorization: `Bearer ${key}` } : {};
}

function whyClosed({ code, reason }, wasConnected) {
  if (code === FORBIDDEN) return SIGN_IN;
  const said = reason ? ` (${reason.replace(/\.$/, "")})` : "";
  return wasConnected
    ? `The subscription stopped, because the connection closed${said}.`
    : `The gateway did not answer, or a proxy does not pass WebSockets${said}.`;
}
