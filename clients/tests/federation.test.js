import assert from "node:assert/strict";
import { after, before, describe, test } from "node:test";

import { composeServices } from "@apollo/composition";
import { startStandaloneServer } from "@apollo/server/standalone";
import { parse } from "graphql";

import { customersServer } from "../examples/customers.js";
import { startRouter } from "../examples/router.js";
import { gateway, meter, METERS, READ } from "./fleet.js";
import { command } from "./gateway.js";

const JOINED = `{
  customers {
    nodes {
      name
      site { name }
      meter {
        vendorNumber
        customer { name }
        ... on ElectricityMeter { collector { vendorNumber } }
      }
    }
  }
}`;

describe("behind Apollo's gateway, beside a subgraph of customers", () => {
  let firm, router, neighbour;

  async function ask(key, query, variables) {
    const reply = await fetch(router.url, {
      method: "POST",
      headers: { "Content-Type": "application/json", Authorization: `Bearer ${key}` },
      body: JSON.stringify({ query, variables }),
    });
    return reply.json();
  }

  before(async () => {
    neighbour = (await gateway.query(METERS)).meters.nodes.find((one) => one.id !== meter.id);
    const siteId = await gateway.siteWith("Quay", [meter.id]);
    firm = customersServer([
      { id: "1", name: "Flat 1", meterId: meter.id, siteId },
      { id: "2", name: "Shop", meterId: neighbour.id },
    ]);
    const { url } = await startStandaloneServer(firm, { listen: { host: "127.0.0.1", port: 0 } });
    const subgraphs = [
      { name: "customers", url },
      { name: "intertie", url: new URL("subgraph", gateway.url).href },
    ];
    router = await startRouter(subgraphs, gateway.key, 0);
  });
  after(() => Promise.all([router?.stop(), firm?.stop()]));

  test("a query goes from a customer to its meter and back", async () => {
    const joined = (name, site, { vendorNumber, collector }) => ({
      name,
      site,
      meter: {
        vendorNumber,
        collector: { vendorNumber: collector.vendorNumber },
        customer: { name },
      },
    });

    const nodes = [joined("Flat 1", { name: "Quay" }, meter), joined("Shop", null, neighbour)];
    assert.deepEqual(await ask(gateway.key, JOINED), { data: { customers: { nodes } } });
  });

  test("Intertie's own list of devices leads to customers", async () => {
    const query = "{ devices { nodes { id ... on Meter { customer { name } } } } }";

    const { data } = await ask(gateway.key, query);

    const taken = data.devices.nodes.filter((one) => one.customer);
    assert.deepEqual(taken, [
      { id: meter.id, customer: { name: "Flat 1" } },
      { id: neighbour.id, customer: { name: "Shop" } },
    ]);
  });

  test("a command goes through, and each subgraph keeps its own `node`", async () => {
    const started = await ask(gateway.key, READ, { id: meter.id, wait: 40 });
    const { id } = started.data.meterRead.operation;

    const both = `query ($id: ID!) {
      node(id: "1") { ... on Customer { name } }
      intertieNode(id: $id) { ... on Operation { status } }
    }`;
    assert.deepEqual(await ask(gateway.key, both, { id }), {
      data: { node: { name: "Flat 1" }, intertieNode: { status: "SUCCEEDED" } },
    });
  });

  test("a tenant's token shows its own meter, and a wrong key none", async () => {
    const create = `mutation ($id: ID!) {
      accessTokenCreate(grant: { name: "flat 1", deviceIds: [$id] }) { token }
    }`;
    const { token } = (await gateway.query(create, { id: meter.id })).accessTokenCreate;
    const numbers = ({ data }) => data.customers.nodes.map((one) => one.meter?.vendorNumber);
    const query = "{ customers { nodes { meter { vendorNumber } } } }";

    const [tenant, stranger] = await Promise.all([ask(token, query), ask("wrong", query)]);

    assert.deepEqual(numbers(tenant), [meter.vendorNumber, undefined]);
    assert.deepEqual(numbers(stranger), [undefined, undefined]);
    assert.equal(stranger.errors[0].extensions.code, "UNAUTHENTICATED");
  });
});

test("a prefix lets it join a graph that has its own Site, Device and `sites`", async () => {
  const firm = parse(`
    extend schema
      @link(url: "https://specs.apollo.dev/federation/v2.4", import: ["@key", "@interfaceObject"])
    type Query { sites: [Site!]! }
    type Site { name: String!, phones: [Device!]!, meters: [MeteringDevice!]!, main: MeteringChannel }
    type Device { number: String! }
    type MeteringDevice @key(fields: "id") @interfaceObject { id: ID!, assetTag: String }
    type MeteringChannel @key(fields: "id") @interfaceObject { id: ID!, costCentre: String }
  `);
  const errorsWith = async (...flags) =>
    composeServices([
      { name: "firm", typeDefs: firm },
      { name: "intertie", typeDefs: parse(await command("subgraph", ...flags)) },
    ]).errors;

  assert.equal(await errorsWith("--prefix", "Metering"), undefined);
  assert.match(String(await errorsWith().catch((error) => error)), /Device/);
});
