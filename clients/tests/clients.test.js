import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { after, before, test } from "node:test";
import { promisify } from "node:util";

import { gql } from "@apollo/client";
import { auditServer } from "graphql-http";
import { lastValueFrom, toArray } from "rxjs";

import * as apollo from "../examples/apollo.js";
import { follow } from "../examples/resume.js";
import * as sse from "../examples/sse.js";
import * as websocket from "../examples/websocket.js";
import { eventually, Gateway } from "./gateway.js";

const METERS = `{
  meters(filter: { vendor: TUOQIANG, online: true }) {
    nodes { __typename id vendorNumber ... on ElectricityMeter { collector { id vendorNumber } } }
  }
}`;
const READ = `mutation ($id: ID!, $wait: Int) {
  meterRead(meterIds: [$id], quantities: [BALANCE], options: { waitSeconds: $wait }) {
    operation { id status }
  }
}`;

const gateway = new Gateway();
let meter;

before(async () => {
  await gateway.open();
  const { meters } = await gateway.query(METERS);
  meter = meters.nodes.find((one) => one.__typename === "ElectricityMeter");
});
after(() => gateway.close());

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

    // On another port the listeners cannot reach it, so they miss this operation for certain.
    const { port } = new URL(gateway.url);
    await gateway.stop(signal);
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

test("Apollo Client runs a query, a mutation and a subscription", async (context) => {
  const client = apollo.connect(gateway.url, gateway.key);
  context.after(() => client.stop());

  const { data } = await client.query({ query: gql(METERS) });
  const { id } = data.meters.nodes.find((one) => one.vendorNumber === meter.vendorNumber);
  const started = await client.mutate({ mutation: gql(READ), variables: { id } });
  const { operation } = started.data.meterRead;
  const stream = client.subscribe({
    query: gql("subscription ($id: ID!) { operation(id: $id) { id status } }"),
    variables: { id: operation.id },
  });
  const states = await lastValueFrom(stream.pipe(toArray()));

  assert.equal(operation.status, "QUEUED");
  assert.equal(states.at(-1).data.operation.status, "SUCCEEDED");
  assert.equal(client.extract()[client.cache.identify(operation)].status, "SUCCEEDED");
});

test("the example with generated types runs", async () => {
  const example = ["dist/examples/typed.js", gateway.url, gateway.key, meter.vendorNumber];

  const { stdout } = await promisify(execFile)(process.execPath, example);

  assert.equal(stdout, `${meter.vendorNumber} on ${meter.collector.vendorNumber}\n`);
});
