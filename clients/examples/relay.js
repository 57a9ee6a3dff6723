import relay from "relay-runtime";

const { Environment, Network, graphql } = relay;

export function connect(url, key) {
  const send = async ({ text }, variables) => {
    const reply = await fetch(url, {
      method: "POST",
      headers: { "Content-Type": "application/json", Authorization: `Bearer ${key}` },
      body: JSON.stringify({ query: text, variables }),
    });
    return reply.json();
  };
  return new Environment({ network: Network.create(send) });
}

/** For `usePaginationFragment`. The compiler writes the query that fetches each further page. */
export const siteDevices = () => graphql`
  fragment relaySiteDevices on Site
  @argumentDefinitions(count: { type: "Int", defaultValue: 2 }, cursor: { type: "String" })
  @refetchable(queryName: "relaySiteDevicesPage") {
    devices(first: $count, after: $cursor) @connection(key: "Site_devices") {
      edges { node { id name } }
    }
  }
`;
