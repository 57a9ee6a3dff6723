// The gateway that the tests share, and one of its meters.

import assert from "node:assert/strict";
import { subscribe } from "node:diagnostics_channel";
import { after, before } from "node:test";

import { Gateway } from "./gateway.js";

export const METERS = `{
  meters(filter: { vendor: TUOQIANG, online: true }) {
    nodes { __typename id vendorNumber ... on ElectricityMeter { collector { id vendorNumber } } }
  }
}`;
export const READ = `mutation ($id: ID!, $wait: Int) {
  meterRead(meterIds: [$id], quantities: [BALANCE], options: { waitSeconds: $wait }) {
    operation { id status }
  }
}`;

export const gateway = new Gateway();
export let meter;

// With these, Apollo's servers would send reports to Apollo.
for (const name of Object.keys(process.env)) {
  if (/^APOLLO_(KEY|GRAPH|SCHEMA)/.test(name)) delete process.env[name];
}
const hosts = new Set();
subscribe("net.client.socket", ({ socket }) => {
  socket.on("lookup", (_error, _address, _family, host) => hosts.add(host));
  socket.on("connect", () => hosts.add(socket.remoteAddress));
});

before(async () => {
  await gateway.open();
  const { meters } = await gateway.query(METERS);
  meter = meters.nodes.find((one) => one.__typename === "ElectricityMeter");
});
after(async () => {
  await gateway.close();
  assert.deepEqual([...hosts], ["127.0.0.1"]);
});
