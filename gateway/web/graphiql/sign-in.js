// The bar at the top: who the gateway takes us for, and the one place to enter or drop a key.

import { setKey, useKey } from "./key.js";
import { needsKey, post } from "./transport.js";

const { createElement: h, useEffect, useState } = React;
const { useSchemaContext } = GraphiQL.React;

const REFUSED = "The gateway refuses that key.";

export function SignIn() {
  const key = useKey();
  const { fetchError, isFetching } = useSchemaContext();
  const [standing, setStanding] = useState({});
  const [refusal, setRefusal] = useState(null);

  // Fetching the schema again also asks this again, so that one button follows an outage.
  useEffect(() => {
    if (isFetching) return;
    let isCurrent = true;
    standingOf(key).then((found) => isCurrent && setStanding({ ...found, key }));
    return () => (isCurrent = false);
  }, [key, isFetching]);

  async function onSubmit(event) {
    event.preventDefault();
    const typed = event.target.elements.key.value.trim().replace(/^Bearer +/i, "");
    const { isRefused, trouble } = await standingOf(typed);
    setRefusal(isRefused ? REFUSED : trouble);
    if (!isRefused && !trouble) setKey(typed);
  }

  const { caller, isRefused, trouble } = standing.key === key ? standing : {};
  const noSchema = fetchError && caller && "The schema could not be loaded, so there are no docs.";
  const problem = refusal ?? trouble ?? (key && isRefused ? REFUSED : noSchema);
  return h(
    "header",
    { className: "graphiql-container bar" },
    h("h1", null, "Intertie"),
    h("a", { href: "monitor" }, "Monitor"),
    h("p", { role: "alert" }, problem),
    caller && h("p", { className: "caller" }, ...describe(caller, key)),
    key && h("button", { type: "button", onClick: () => setKey(null) }, "Sign out"),
    !key && (isRefused || trouble) && keyForm(onSubmit),
  );
}

async function standingOf(key) {
  try {
    const reply = await post(key, { query: "{ caller { name scopes } }" });
    if (needsKey(reply)) return { isRefused: true };
    // A key that may not read, or an allow-list, refuses this query and yet admits others.
    return { caller: reply.data?.caller ?? { remark: reply.errors[0].message } };
  } catch ({ message }) {
    return { trouble: `${message}.` };
  }
}

function describe({ name, scopes, remark }, key) {
  if (!key) return ["This gateway needs no key."];
  if (remark) return [`Signed in. ${remark}`];
  return ["Signed in as ", h("strong", null, name), `: ${scopes.join(", ").toLowerCase()}`];
}

function keyForm(onSubmit) {
  const input = h("input", {
    name: "key",
    type: "password",
    required: true,
    pattern: "[ -~]+", // Nothing else can be sent in a header.
    autoComplete: "current-password",
  });
  return h("form", { onSubmit }, h("label", null, "API key", input), h("button", null, "Sign in"));
}
