// Subscriptions over one graphql-transport-ws socket, which reconnects by itself. Each stream
// resumes from its last cursor, so its listener misses no event and sees none twice.

import { credentials, ENDPOINT, GatewayError } from "./request.js";

const HEARTBEAT_MS = 10_000;
const FIRST_PAUSE_MS = 250;
const LONGEST_PAUSE_MS = 5000;
const KEY_REFUSED = 4403;

export class Streams {
  #key;
  #listeners;
  #socket;
  #timer;
  #live = false;
  #failures = 0;
  #lastId = 0;
  #streams = new Map();

  /** Calls `onLive(boolean)` as the socket comes and goes, and `onRefused(code)` for a bad key. */
  constructor(key, listeners) {
    this.#key = key;
    this.#listeners = listeners;
    this.#connect();
  }

  /**
   * The query takes `$after`, and selects `cursor` in its one root field. An error ends the
   * stream. Returns a function that stops it.
   */
  subscribe({ query, variables, after, onEvent, onError }) {
    const id = String(++this.#lastId);
    this.#streams.set(id, { query, variables, after, onEvent, onError });
    if (this.#live) this.#begin(id);
    return () => {
      if (this.#streams.delete(id) && this.#live) this.#send({ type: "complete", id });
    };
  }

  close() {
    clearTimeout(this.#timer);
    this.#live = false;
    this.#socket.onopen = this.#socket.onmessage = this.#socket.onclose = null;
    this.#socket.close();
  }

  #connect() {
    this.#socket = new WebSocket(ENDPOINT.href.replace(/^http/, "ws"), "graphql-transport-ws");
    this.#socket.onopen = () =>
      this.#send({ type: "connection_init", payload: credentials(this.#key) });
    this.#socket.onmessage = ({ data }) => this.#receive(JSON.parse(data));
    this.#socket.onclose = ({ code, reason }) => this.#lost(code, reason);
    this.#wait(HEARTBEAT_MS, () => this.#lost());
  }

  #lost(code, reason) {
    this.close();
    if (code === KEY_REFUSED) {
      return this.#listeners.onRefused(reason === "TOKEN_EXPIRED" ? reason : "UNAUTHENTICATED");
    }
    // The random part keeps a room full of screens from all coming back at the same instant.
    const pause = Math.min(FIRST_PAUSE_MS * 2 ** this.#failures++, LONGEST_PAUSE_MS);
    this.#wait(pause * (0.5 + Math.random() / 2), () => this.#connect());
    this.#listeners.onLive(false);
  }

  #receive({ type, id, payload }) {
    // A pulled cable closes nothing, so silence is tested with a ping.
    this.#wait(HEARTBEAT_MS, () => {
      this.#send({ type: "ping" });
      this.#wait(HEARTBEAT_MS, () => this.#lost());
    });
    const stream = this.#streams.get(id);
    if (type === "connection_ack") {
      this.#live = true;
      this.#failures = 0;
      for (const id of this.#streams.keys()) this.#begin(id);
      this.#listeners.onLive(true);
    } else if (type === "ping") {
      this.#send({ type: "pong" });
    } else if (stream && type === "next" && payload.data) {
      const [event] = Object.values(payload.data);
      stream.after = event.cursor;
      stream.onEvent(event);
    } else if (stream && type === "error") {
      this.#streams.delete(id);
      stream.onError(new GatewayError(payload[0]));
    }
  }

  #begin(id) {
    const { query, variables, after } = this.#streams.get(id);
    this.#send({ type: "subscribe", id, payload: { query, variables: { ...variables, after } } });
  }

  #send(message) {
    this.#socket.send(JSON.stringify(message));
  }

  #wait(milliseconds, action) {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(action, milliseconds);
  }
}
