import assert from "node:assert/strict";
import { test } from "node:test";

import { ApolloClient, CombinedGraphQLErrors, gql, InMemoryCache } from "@apollo/client";
import { lastValueFrom, toArray } from "rxjs";

import { connect, connectBatching } from "../examples/apollo.js";
import { gateway, meter, METERS, READ } from "./fleet.js";

const STATES = gql("subscription ($id: ID!) { operation(id: $id) { id status } }");

function open(context, how, key = gateway.key) {
  const client = how(gateway.url, key);
  context.after(() => client.stop());
  return client;
}

function firstError(error) {
  assert.ok(CombinedGraphQLErrors.is(error), error);
  return error.errors[0];
}

for (const [how, transport] of [
  [connect, "multipart HTTP"],
  [connectBatching, "a WebSocket"],
]) {
  test(`Apollo Client queries, mutates, and subscribes over ${transport}`, async (context) => {
    const client = open(context, how);

    const { data } = await client.query({ query: gql(METERS) });
    const { id } = data.meters.nodes.find((one) => one.vendorNumber === meter.vendorNumber);
    const started = await client.mutate({ mutation: gql(READ), variables: { id } });
    const { operation } = started.data.meterRead;
    const stream = client.subscribe({ query: STATES, variables: { id: operation.id } });
    const states = await lastValueFrom(stream.pipe(toArray()));
    const unknown = await lastValueFrom(client.subscribe({ query: STATES, variables: { id } }));

    assert.equal(operation.status, "QUEUED");
    assert.deepEqual(
      states.filter(({ error }) => error),
      [],
    );
    assert.equal(states.at(-1).data.operation.status, "SUCCEEDED");
    assert.equal(client.extract()[client.cache.identify(operation)].status, "SUCCEEDED");
    assert.equal(firstError(unknown.error).extensions.code, "NOT_FOUND");
  });
}

test("BatchHttpLink sends three queries at once, and a wrong one fails alone", async (context) => {
  const client = open(context, connectBatching);
  const sent = context.mock.method(globalThis, "fetch");
  const queries = [METERS, "{ caller { name } }", "{ nonsense }"];

  const [meters, caller, wrong] = await Promise.allSettled(
    queries.map((query) => client.query({ query: gql(query) })),
  );

  assert.equal(sent.mock.callCount(), 1);
  assert.ok(meters.value.data.meters.nodes.some((one) => one.id === meter.id));
  assert.equal(caller.value.data.caller.name, "frontend");
  assert.equal(firstError(wrong.reason).extensions.code, "GRAPHQL_VALIDATION_FAILED");
});

test("Apollo Client shows UNAUTHENTICATED, alone, in a batch and on a stream", async (context) => {
  const [plain, batching] = [connect, connectBatching].map((how) => open(context, how, "wrong"));
  const ask = (client, query) => client.query({ query: gql(query) }).catch((error) => error);

  const errors = await Promise.all([
    ask(plain, METERS),
    ask(batching, METERS),
    ask(batching, "{ caller { name } }"),
    lastValueFrom(plain.subscribe({ query: STATES, variables: { id: "any" } })).then(
      (r) => r.error,
    ),
  ]);

  const codes = errors.map((error) => firstError(error).extensions.code);
  assert.deepEqual(codes, Array(4).fill("UNAUTHENTICATED"));
});

test("the error of a later mutation has the id of an earlier one's operation", async (context) => {
  const mutation = gql`
    mutation ($id: ID!) {
      read: meterRead(meterIds: [$id], quantities: [BALANCE]) {
        operation {
          id
        }
      }
      meterDisconnect(meterIds: [$id]) {
        operation {
          id
        }
      }
    }
  `;

  const sent = open(context, connect).mutate({ mutation, variables: { id: meter.id } });

  const { code, operationIds } = firstError(await sent.catch((error) => error)).extensions;
  assert.equal(code, "FORBIDDEN");
  const stream = open(context, connect).subscribe({
    query: STATES,
    variables: { id: operationIds.read },
  });
  assert.equal((await lastValueFrom(stream)).data.operation.status, "SUCCEEDED");
});

for (const [part, view, fields] of [
  ["health", (field) => `{ sources { id health { ${field} } } }`, ["reachable", "checkedAt"]],
  [
    "gases",
    (field) => `{ oilSamples { nodes { id gases { ${field} } } } }`,
    ["h2 { value }", "ch4 { value }"],
  ],
  ["a list", (field) => `{ oilSamples { nodes { id columns { ${field} } } } }`, ["name", "value"]],
]) {
  test(`two views of ${part} stay in the cache, as they do not by default`, async (context) => {
    const client = open(context, connect);
    const bare = new ApolloClient({ link: client.link, cache: new InMemoryCache() });
    const [one, other] = fields.map((field) => ({ query: gql(view(field)) }));
    const warnings = context.mock.method(console, "warn", () => {}).mock;

    const first = await client.query(one);
    const second = await client.query(other);
    assert.equal(warnings.callCount(), 0);
    await bare.query(one);
    await bare.query(other);

    assert.deepEqual([client.readQuery(one), client.readQuery(other)], [first.data, second.data]);
    assert.equal(bare.readQuery(one), null);
  });
}

test("a fragment on an interface is read from the cache", async (context) => {
  const client = open(context, connect);
  const query = gql`
    query ($id: ID!) {
      node(id: $id) {
        id
        ...Number
      }
    }
    fragment Number on Meter {
      vendorNumber
    }
  `;

  await client.query({ query, variables: { id: meter.id } });

  const { node } = client.readQuery({ query, variables: { id: meter.id } });
  assert.equal(node.vendorNumber, meter.vendorNumber);
});
