// Apollo's gateway in front of some subgraphs.

import { ApolloGateway, IntrospectAndCompose, RemoteGraphQLDataSource } from "@apollo/gateway";
import { ApolloServer } from "@apollo/server";
import { startStandaloneServer } from "@apollo/server/standalone";

// Otherwise Apollo's gateway reports its use to Apollo.
process.env.APOLLO_TELEMETRY_DISABLED = "true";

/** `subgraphs` is a list of { name, url }. `key` is used only to read Intertie's schema. */
export async function startRouter(subgraphs, key, port = 4000) {
  const gateway = new ApolloGateway({
    supergraphSdl: new IntrospectAndCompose({
      subgraphs,
      introspectionHeaders: ({ name }) =>
        name === "intertie" ? { Authorization: `Bearer ${key}` } : {},
    }),
    buildService: ({ url }) =>
      new RemoteGraphQLDataSource({
        url,
        // Each caller's own credential goes on, so that its scopes and confinement hold.
        willSendRequest({ request, context }) {
          const { authorization } = context;
          if (authorization) request.http.headers.set("Authorization", authorization);
        },
      }),
  });
  const server = new ApolloServer({ gateway, includeStacktraceInErrorResponses: false });
  const { url } = await startStandaloneServer(server, {
    listen: { host: "127.0.0.1", port },
    context: ({ req }) => ({ authorization: req.headers.authorization }),
  });
  return { url, stop: () => server.stop() };
}
