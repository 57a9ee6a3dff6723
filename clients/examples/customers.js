// A firm's own small subgraph, whose customers point at Intertie's meters and sites.

import { ApolloServer } from "@apollo/server";
import { buildSubgraphSchema } from "@apollo/subgraph";
import { parse } from "graphql";

const typeDefs = parse(`
  extend schema
    @link(url: "https://specs.apollo.dev/federation/v2.4", import: ["@key", "@interfaceObject"])

  type Customer implements Node @key(fields: "id") {
    id: ID!
    name: String!
    meter: Meter
    site: Site
  }

  # Meter is an interface in Intertie. This stands for a meter of any kind, and adds a field to it.
  type Meter @key(fields: "id") @interfaceObject { id: ID!, customer: Customer }
  type Site @key(fields: "id", resolvable: false) { id: ID! }

  # Intertie leaves these names to you.
  interface Node { id: ID! }
  type PageInfo { hasNextPage: Boolean! }
  type CustomerConnection { nodes: [Customer!]!, pageInfo: PageInfo! }

  type Query {
    node(id: ID!): Node
    customers: CustomerConnection!
  }
`);

/** Each customer has an id, a name, a meterId and a siteId. */
export function customersServer(customers) {
  const byId = (id) => customers.find((one) => one.id === id);
  const resolvers = {
    Query: {
      node: (_, { id }) => byId(id),
      customers: () => ({ nodes: customers, pageInfo: { hasNextPage: false } }),
    },
    Node: { __resolveType: () => "Customer" },
    Customer: {
      __resolveReference: ({ id }) => byId(id),
      meter: ({ meterId }) => meterId && { id: meterId },
      site: ({ siteId }) => siteId && { id: siteId },
    },
    Meter: { customer: ({ id }) => customers.find((one) => one.meterId === id) },
  };
  return new ApolloServer({ schema: buildSubgraphSchema({ typeDefs, resolvers }) });
}
