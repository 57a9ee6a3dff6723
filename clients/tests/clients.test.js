import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { test } from "node:test";
import { promisify } from "node:util";

import { gql } from "@apollo/client";
import { auditServer } from "graphql-http";
import { createClient } from "graphql-ws";
import relayRuntime from "relay-runtime";

import * as apollo from "../examples/apollo.js";
import * as relay from "../examples/relay.js";
import { follow } from "../examples/resume.js";
import * as sse from "../examples/sse.js";
import * as urql from "../examples/urql.js";
import * as websocket from "../examples/websocket.js";
// Relay writes CommonJS, so the build gives its folder a package.json of its own.
import page from "../generated/relay/relaySiteDevicesPage.graphql.js";
import fragment from "../generated/relay/relaySiteDevices.graphql.js";
import { gateway, meter, METERS, READ } from "./fleet.js";
import { eventually } from "./gateway.js";

async function readMeter() {
  const { operation } = (await gateway.query(READ, { id: meter.id, wait: 40 })).meterRead;
  assert.equal(operation.status, "SUCCEEDED");
  return operation.id;
}

/** What a client of this kind hears after a cursor. */
function listen(context, kind, cursor) {
  const [client, events, errors] = [kind.connect(gateway.url, gateway.key), [], []];
  const stop = follow(client, cursor, events.push.bind(events), errors.push.bind(errors));
  context.after(() => (stop(), client.dispose()));
  const hasEnded = (id) => {
    assert.deepEqual(errors, []);
    return events.some(({ operation, status }) => operation.id === id && status === "SUCCEEDED");
  };
  return { events, until: (id) => eventually(() => hasEnded(id)) };
}

test("the graphql-http audit passes every MUST and SHOULD", async (context) => {
  const audits = await auditServer({ url: gateway.url, fetchFn: gateway.fetch });

  const binding = audits.filter(({ name }) => /^(MUST|SHOULD)/.test(name));
  const passed = audits.filter(({ status }) => status === "ok");
  context.diagnostic(`${passed.length} of ${audits.length} pass; ${binding.length} are binding`);
  assert.notEqual(binding.length, 0);
  assert.deepEqual(
    binding.filter(({ status }) => status !== "ok").map(({ name, reason }) => `${name}: ${reason}`),
    [],
  );
});

for (const signal of ["SIGTERM", "SIGKILL"]) {
  test(`graphql-ws and graphql-sse resume after ${signal}, with no gap or repeat`, async (context) => {
    const { eventCursor } = await gateway.query("{ eventCursor }");
    const listeners = [websocket, sse].map((kind) => listen(context, kind, eventCursor));
    const allHear = (id) => Promise.all(listeners.map((listener) => listener.until(id)));
    const earlier = await readMeter();
    await allHear(earlier);
    // Apollo Client does not reconnect by itself, so it must not take the break for an end.
    const multipart = [];
    const query = gql(
      "subscription ($after: String) { operationEvents(after: $after) { cursor } }",
    );
    apollo
      .connect(gateway.url, gateway.key)
      .subscribe({ query, variables: { after: eventCursor } })
      .subscribe((result) => multipart.push(result));
    await eventually(() => multipart.length);

    // On another port the listeners cannot reach it, so they miss this operation for certain.
    const { port } = new URL(gateway.url);
    await gateway.stop(signal);
    await eventually(() => multipart.at(-1).error);
    await gateway.start();
    const missed = await readMeter();
    await gateway.stop();
    await gateway.start(port);
    await allHear(missed);
    const later = await readMeter();
    await allHear(later);

    const unbroken = listen(context, websocket, eventCursor);
    await unbroken.until(later);
    const operations = new Set(unbroken.events.map(({ operation }) => operation.id));
    assert.deepEqual([...operations], [earlier, missed, later]);
    for (const { events } of listeners) assert.deepEqual(events, unbroken.events);
  });
}

test("graphql-ws may nest its key under `headers`", async (context) => {
  const client = createClient({
    url: gateway.url.replace(/^http/, "ws"),
    connectionParams: { headers: { Authorization: `Bearer ${gateway.key}` } },
    retryAttempts: 0,
  });
  context.after(() => client.dispose());

  const { value } = await client.iterate({ query: "{ caller { name } }" }).next();

  assert.equal(value.data.caller.name, "frontend");
});

test("urql runs a query, a mutation and a subscription, and reads a refusal", async () => {
  const client = urql.connect(gateway.url, gateway.key);

  const { data } = await client.query(METERS, {});
  const started = await client.mutation(READ, { id: meter.id });
  const { id } = started.data.meterRead.operation;
  const results = [];
  client
    .subscription("subscription ($id: ID!) { operation(id: $id) { id status } }", { id })
    .subscribe((result) => results.push(result));
  await eventually(() => results.at(-1)?.hasNext === false);
  const refused = await urql.connect(gateway.url, "wrong").query(METERS, {});

  assert.ok(data.meters.nodes.some((one) => one.id === meter.id));
  assert.equal(results.at(-1).data.operation.status, "SUCCEEDED");
  assert.equal(refused.error.graphQLErrors[0].extensions.code, "UNAUTHENTICATED");
});

test("Relay pages through a fragment that its compiler has built", async () => {
  const { createOperationDescriptor, fetchQuery, getSelector } = relayRuntime;
  const { devices } = await gateway.query("{ devices(first: 5) { nodes { id } } }");
  const ids = devices.nodes.map((one) => one.id);
  const id = await gateway.siteWith("Paged", ids);
  const environment = relay.connect(gateway.url, gateway.key);

  const lengths = [];
  let connection;
  do {
    const variables = { id, cursor: connection?.pageInfo.endCursor };
    environment.retain(createOperationDescriptor(page, variables));
    const { node } = await fetchQuery(environment, page, variables).toPromise();
    connection = environment.lookup(getSelector(fragment, node)).data.devices;
    lengths.push(connection.edges.length);
  } while (connection.pageInfo.hasNextPage);

  assert.deepEqual(lengths, [2, 4, 5]);
  assert.deepEqual(
    connection.edges.map(({ node }) => node.id),
    ids,
  );
});

test("a time is taken as Grafana's `:date:iso` writes it, and not in milliseconds", async () => {
  const { id } = (await gateway.query("{ channels { nodes { id } } }")).channels.nodes[0];
  const since = (time) =>
    gateway.query(`{ channel(id: "${id}") { buckets(from: "${time}", seconds: 900) { mean } } }`);
  const yesterday = new Date(Date.now() - 86_400_000);

  assert.ok(Array.isArray((await since(yesterday.toISOString())).channel.buckets));
  await assert.rejects(since(yesterday.getTime()), ({ actual }) =>
    /2026-03-01T/.test(actual[0].message),
  );
});

test("the example with generated types runs", async () => {
  const example = ["dist/examples/typed.js", gateway.url, gateway.key, meter.vendorNumber];

  const { stdout } = await promisify(execFile)(process.execPath, example);

  assert.equal(stdout, `${meter.vendorNumber} on ${meter.collector.vendorNumber}\n`);
});
