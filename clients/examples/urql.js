import { cacheExchange, Client, fetchExchange } from "@urql/core";

export function connect(url, key) {
  return new Client({
    url,
    exchanges: [cacheExchange, fetchExchange],
    fetchOptions: { headers: { Authorization: `Bearer ${key}` } },
    fetchSubscriptions: true,
  });
}
