import { createClient } from "graphql-sse";

import { pause } from "./pause.js";

export function connect(url, key) {
  return createClient({
    url,
    headers: { Authorization: `Bearer ${key}` },
    retryAttempts: Infinity,
    retry: pause,
  });
}
