import { ApolloClient, ApolloLink, HttpLink, InMemoryCache } from "@apollo/client";
import { GraphQLWsLink } from "@apollo/client/link/subscriptions";

import { connect as connectSocket } from "./websocket.js";

export function connect(url, key) {
  return new ApolloClient({
    link: ApolloLink.split(
      ({ operationType }) => operationType === "subscription",
      new GraphQLWsLink(connectSocket(url, key)),
      new HttpLink({ uri: url, headers: { Authorization: `Bearer ${key}` } }),
    ),
    cache: new InMemoryCache(),
  });
}
