// All traffic under one key. Ending the session stops its streams and polls, and discards the
// answers that are still on their way.

import { GatewayError, refusalsIn, request } from "./request.js";
import { Streams } from "./streams.js";

const PAGE_SIZE = 500;
const FIRST_PAUSE_MS = 125;
const LONGEST_PAUSE_MS = 1000;

export class Session {
  #key;
  #onError;
  #streams;
  #ending = new AbortController();
  #polls = new Set();

  /** `onError(error)` hears of a failed stream or a refused key, which end a session's use. */
  constructor(key, { onLive, onError }) {
    this.#key = key;
    this.#onError = onError;
    this.#streams = new Streams(key, {
      onLive: (live) => {
        if (live) for (const refresh of this.#polls) refresh();
        onLive(live);
      },
      onRefused: (code) => onError(new GatewayError({ message: "", extensions: { code } })),
    });
  }

  get signal() {
    return this.#ending.signal;
  }

  end() {
    this.#ending.abort();
    this.#streams.close();
  }

  async query(query, variables) {
    const reply = await request(this.#key, query, variables);
    this.signal.throwIfAborted();
    return reply;
  }

  /** Unlike a query's, its answer matters even if the session has ended meanwhile. */
  async mutate(query, variables) {
    const { data } = await request(this.#key, query, variables);
    return Object.values(data)[0];
  }

  /** For a mutation of which only its refusals matter. */
  async change(query, variables) {
    return refusalsIn(await this.mutate(query, variables));
  }

  /** The nodes of a connection, page after page. The query takes `$first` and `$after`. */
  async all(query, variables, most = Infinity) {
    const found = [];
    let page = { pageInfo: { hasNextPage: true, endCursor: null } };
    while (page.pageInfo.hasNextPage && found.length < most) {
      const first = Math.min(PAGE_SIZE, most - found.length);
      const after = page.pageInfo.endCursor;
      [page] = Object.values((await this.query(query, { ...variables, first, after })).data);
      found.push(...page.nodes);
    }
    return { ...page, nodes: found };
  }

  subscribe(stream, signal = this.signal) {
    const stop = this.#streams.subscribe({ onError: this.#onError, ...stream });
    signal.addEventListener("abort", stop);
  }

  /**
   * For what has no stream: runs `load` now, at intervals and after a reconnection, never twice
   * at once. Returns a function that brings the next run forward.
   */
  poll(load, { seconds, onError, signal = this.signal }) {
    let timer;
    let lastRun = -Infinity;
    let resting = false;
    let wanted = false;
    let pause = FIRST_PAUSE_MS;
    const run = async () => {
      clearTimeout(timer);
      resting = wanted = false;
      if (signal.aborted) return;
      await load().catch((error) => signal.aborted || onError(error));
      // One piece of news is answered at once, and a flood of it once a second.
      const isBusy = performance.now() - lastRun < 2 * LONGEST_PAUSE_MS;
      pause = isBusy ? Math.min(2 * pause, LONGEST_PAUSE_MS) : FIRST_PAUSE_MS;
      lastRun = performance.now();
      await new Promise((resolve) => setTimeout(resolve, pause));
      resting = true;
      timer = setTimeout(run, wanted ? 0 : seconds * 1000);
    };
    const refresh = () => {
      wanted = true;
      if (resting) run();
    };
    this.#polls.add(refresh);
    signal.addEventListener("abort", () => this.#polls.delete(refresh));
    run();
    return refresh;
  }
}
