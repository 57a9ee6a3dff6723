// What Hive Gateway reads. Like EpiSensor's API, it has one resource for each node's sensors.
import { readFileSync } from "node:fs";
import Fastify from "fastify";
import { takeReadings } from "./readings.js";

const [cacheControl, port] = process.argv.slice(2);
const fleet = JSON.parse(readFileSync(process.env.FLEET, "utf8"));
const byId = new Map(fleet.sensorNodes.map((node) => [node.id, node]));
const bare = ({ sensors, ...rest }) => rest;
const calls = {};

const app = Fastify();
const resource = (path, find) =>
  app.get(path, async ({ url, params, query }, reply) => {
    calls[url] = (calls[url] ?? 0) + 1;
    reply.header("cache-control", cacheControl);
    return find({ ...params, ...query });
  });

resource("/lists/:name", ({ name, first }) => ({ nodes: fleet[name].slice(0, first).map(bare) }));
resource("/nodes/:id", ({ id }) => ({ __typename: "SensorNode", ...bare(byId.get(id)) }));
resource("/nodes/:id/sensors", ({ id }) => byId.get(id).sensors);
app.get("/most-calls", async () => Math.max(...Object.values(calls)));
app.post("/readings", takeReadings(fleet));
app.get("/readyz", async () => "");
await app.listen({ host: "127.0.0.1", port: Number(port) });
