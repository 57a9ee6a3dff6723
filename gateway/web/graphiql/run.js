// One press of the run button, and all that comes of it. It belongs to the tab it was pressed in.

import { SIGN_IN, needsKey, post, subscribe } from "./transport.js";

export const EVENTS_KEPT = 100;
const MAY_HAVE_RUN = "so this mutation may or may not have been carried out.";

export class Run {
  /** "query", "mutation" or "subscription". */
  kind = "query";
  isGoing = false;
  /** Newest first. Only a subscription has more than one. */
  replies = [];
  count = 0;
  /** A sentence on how it ended, where the replies do not say. */
  ending = null;
  /** How many replies had come when its tab was last in view, and whether the end had. */
  seen = { count: 0, end: false };

  #abort = new AbortController();
  #onChange;

  constructor(title, onChange) {
    this.title = title;
    this.#onChange = onChange;
  }

  get text() {
    if (!this.count) return "";
    return JSON.stringify(this.kind === "subscription" ? this.replies : this.replies[0], null, 2);
  }

  get hasNews() {
    return this.isGoing || !this.seen.end;
  }

  start(key, { query, variables, operationName }) {
    const operation = operationIn(query, operationName);
    const parameters = { query, operationName: operation?.name?.value };
    try {
      parameters.variables = variables.trim() ? JSON.parse(variables) : undefined;
    } catch (error) {
      return this.#end(`The variables are not JSON: ${error.message}.`);
    }
    this.kind = operation?.operation ?? this.kind;
    this.title = parameters.operationName ?? this.title;
    this.isGoing = true;
    if (this.kind === "subscription") {
      const onReply = (reply) => this.#receive(reply);
      subscribe(key, parameters, this.#abort.signal, { onReply, onEnd: (why) => this.#end(why) });
    } else {
      this.#post(key, parameters);
    }
    this.#onChange();
  }

  stop(why = "You stopped it.") {
    if (!this.isGoing) return;
    this.#abort.abort();
    this.#end(this.kind === "mutation" ? `You stopped waiting, ${MAY_HAVE_RUN}` : why);
  }

  markSeen() {
    this.seen = { count: this.count, end: !this.isGoing };
  }

  async #post(key, parameters) {
    try {
      const reply = await post(key, parameters, this.#abort.signal);
      this.#receive(reply);
      this.#end(needsKey(reply) ? SIGN_IN : null);
    } catch ({ message }) {
      if (this.isGoing)
        this.#end(this.kind === "mutation" ? `${message}, ${MAY_HAVE_RUN}` : `${message}.`);
    }
  }

  #receive(reply) {
    this.replies = [reply, ...this.replies.slice(0, EVENTS_KEPT - 1)];
    this.count += 1;
    this.#onChange();
  }

  #end(why) {
    this.isGoing = false;
    this.ending = why;
    this.#onChange();
  }
}

/** GraphiQL's own idea of it lags behind the editor, so just after a change of tab it is wrong. */
function operationIn(query, operationName) {
  const { getOperationAST, parse } = GraphiQL.GraphQL;
  try {
    const document = parse(query);
    return getOperationAST(document) ?? getOperationAST(document, operationName);
  } catch {
    return null; // The gateway will say what is wrong with it.
  }
}
