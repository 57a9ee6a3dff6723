import { ApolloClient, ApolloLink, HttpLink, InMemoryCache } from "@apollo/client";
import { BatchHttpLink } from "@apollo/client/link/batch-http";
import { GraphQLWsLink } from "@apollo/client/link/subscriptions";

// intertie apollo-cache > generated/apollo-cache.js
import { possibleTypes, typePolicies } from "../generated/apollo-cache.js";
import { connect as connectSocket } from "./websocket.js";

const cache = () => new InMemoryCache({ possibleTypes, typePolicies });

/** One link does queries, mutations and subscriptions. */
export function connect(url, key) {
  const headers = { Authorization: `Bearer ${key}` };
  return new ApolloClient({ link: new HttpLink({ uri: url, headers }), cache: cache() });
}

/** For a busy page: its queries share requests, and its subscriptions share one socket. */
export function connectBatching(url, key) {
  return new ApolloClient({
    link: ApolloLink.split(
      ({ operationType }) => operationType === "subscription",
      new GraphQLWsLink(connectSocket(url, key)),
      new BatchHttpLink({ uri: url, headers: { Authorization: `Bearer ${key}` } }),
    ),
    cache: cache(),
  });
}
