// Prints each meter that a search finds: node dist/examples/typed.js URL KEY SEARCH

import { graphql } from "../generated/index.js";
import type { TypedDocumentString } from "../generated/graphql.js";

const [url, key, search] = process.argv.slice(2);

async function ask<Data, Variables>(
  query: TypedDocumentString<Data, Variables>,
  variables: Variables,
): Promise<Data> {
  const reply = await fetch(url, {
    method: "POST",
    headers: { "Content-Type": "application/json", Authorization: `Bearer ${key}` },
    body: JSON.stringify({ query, variables }),
  });
  const { data, errors } = await reply.json();
  if (errors) throw new Error(errors[0].message);
  return data;
}

const Meters = graphql(`
  query Meters($search: String!) {
    meters(filter: { search: $search }) {
      nodes {
        __typename
        vendorNumber
        ... on ElectricityMeter { collector { vendorNumber } }
      }
    }
  }
`);

const { meters } = await ask(Meters, { search });
for (const meter of meters.nodes) {
  // Without this test of the type, `meter.collector` does not compile.
  const collector = meter.__typename === "ElectricityMeter" ? meter.collector : null;
  console.log(`${meter.vendorNumber} on ${collector?.vendorNumber ?? "no collector"}`);
}
