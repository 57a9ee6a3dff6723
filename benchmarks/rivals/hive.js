// Hive Gateway's own command, with its JIT and its HTTP cache, over one REST subgraph.
import { readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { Logger } from "@graphql-hive/logger";
import { getComposedSchemaFromConfig } from "@graphql-mesh/compose-cli";
import { buildSchema } from "graphql";

const [rest, port] = process.argv.slice(2);
const get = (path) => `@httpOperation(subgraph: "fleet", path: "${path}", httpMethod: "GET")`;
const list = (name, type) =>
  `${name}(first: Int!): ${type}Connection! ${get(`/lists/${name}?first={args.first}`)}`;

const subgraph = buildSchema(`${readFileSync("types.graphql", "utf8")}
  directive @transport(subgraph: String, kind: String, location: String) on SCHEMA
  directive @httpOperation(subgraph: String, path: String, httpMethod: String) on FIELD_DEFINITION

  schema @transport(subgraph: "fleet", kind: "rest", location: "${rest}") { query: Query }
  type SensorNode implements Node {
    id: ID!, name: String!, productCode: String, inSync: Boolean!, online: Boolean
    sensors: [Sensor!] ${get("/nodes/{root.id}/sensors")}
  }
  type Query {
    node(id: ID!): Node ${get("/nodes/{args.id}")}
    ${list("sensorNodes", "SensorNode")}
    ${list("collectors", "Collector")}
    ${list("meterTests", "MeterTest")}
    ${list("equipment", "Equipment")}
  }
`);

const supergraph = join(dirname(process.env.FLEET), "supergraph.graphql");
const subgraphs = [{ sourceHandler: () => ({ name: "fleet", schema$: subgraph }) }];
writeFileSync(supergraph, await getComposedSchemaFromConfig({ subgraphs }, new Logger()));

const options = ["--jit", "--fork", "1", "--host", "127.0.0.1", "--port", port];
process.argv.splice(2, Infinity, "supergraph", supergraph, ...options);
await import("./node_modules/@graphql-hive/gateway/dist/bin.js");
