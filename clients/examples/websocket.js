import { createClient } from "graphql-ws";
import WebSocket from "ws"; // A browser has its own.

import { pause } from "./pause.js";

// Node.js 20 has none, and Apollo's link reads it whenever a subscription fails.
globalThis.WebSocket ??= WebSocket;

export function connect(url, key) {
  return createClient({
    url: url.replace(/^http/, "ws"),
    connectionParams: { Authorization: `Bearer ${key}` },
    retryAttempts: Infinity,
    retryWait: pause,
    // By default it gives up when a connection is refused, as one is during a restart.
    shouldRetry: () => true,
  });
}
