// Mercurius with its JIT, and the data in memory.
import { readFileSync } from "node:fs";
import Fastify from "fastify";
import mercurius from "mercurius";
import { takeReadings } from "./readings.js";

const fleet = JSON.parse(readFileSync(process.env.FLEET, "utf8"));
const byId = new Map(fleet.sensorNodes?.map((node) => [node.id, node]));
const page = (name) => (_, { first }) => ({ nodes: fleet[name].slice(0, first) });
let subscribers = 0;

const schema = `${readFileSync("types.graphql", "utf8")}
  type SensorNode implements Node {
    id: ID!, name: String!, productCode: String, inSync: Boolean!, online: Boolean
    sensors: [Sensor!]
  }
  type Operation { id: ID!, kind: String!, status: String!, done: Boolean! }
  type OperationEvent { cursor: String!, status: String!, operation: Operation! }
  type Query {
    node(id: ID!): Node
    sensorNodes(first: Int!): SensorNodeConnection!
    collectors(first: Int!): CollectorConnection!
    meterTests(first: Int!): MeterTestConnection!
    equipment(first: Int!): EquipmentConnection!
    subscribers: Int!
  }
  type Mutation { publish(cursor: String!, id: ID!): Boolean! }
  type Subscription { operationEvents: OperationEvent! }
`;

const resolvers = {
  Node: { resolveType: () => "SensorNode" },
  Query: {
    node: (_, { id }) => byId.get(id),
    ...Object.fromEntries(Object.keys(fleet).map((name) => [name, page(name)])),
    subscribers: () => subscribers,
  },
  Mutation: {
    publish(_, { cursor, id }, { pubsub }) {
      const operation = { id, kind: "meterRead", status: "QUEUED", done: false };
      const operationEvents = { cursor, status: "QUEUED", operation };
      pubsub.publish({ topic: "operations", payload: { operationEvents } });
      return true;
    },
  },
  Subscription: {
    operationEvents: {
      async subscribe(_, __, { pubsub }) {
        const events = await pubsub.subscribe("operations");
        subscribers += 1;
        return events;
      },
    },
  },
};

const app = Fastify();
app.register(mercurius, { schema, resolvers, jit: 1, subscription: true });
app.post("/readings", takeReadings(fleet));
app.get("/readyz", async () => "");
await app.listen({ host: "127.0.0.1", port: Number(process.argv[2]) });
