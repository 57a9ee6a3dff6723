// A view asks for what it shows while it is being drawn. The answer is loaded, kept fresh for as
// long as some view goes on asking, and then dropped. It belongs to its query and variables, so
// one device's or range's figures can never stand under another's heading.

import { changed, state } from "./store.js";

const entries = new Map();

/**
 * Gives `{ data, errors, failure, refresh }`. `data` is undefined until it has loaded, `errors`
 * are those of single fields, and `failure` says why the last try brought nothing at all.
 * It is read again every so many `seconds`, and when there is news of one of its `topics`.
 */
export function answer(query, variables = {}, options = {}) {
  return loaded([query, variables], (session) => session.query(query, variables), options);
}

/** The same for a connection, of which `data` is the first `step` nodes. `more()` adds as many. */
export function paged(query, variables, { step, ...options }) {
  const load = async (session, { most = step }) => ({
    data: await session.all(query, variables, most),
  });
  const entry = loaded([query, variables], load, options);
  entry.more ??= () => {
    entry.most = (entry.most ?? step) + step;
    entry.refresh();
  };
  return entry;
}

/** The same for anything else that `load(session)` can make into `{ data, errors }`. */
export function loaded(identity, load, { seconds = 60, topics = [] }) {
  const entry = wanted(identity, (entry, session, signal) => {
    async function run() {
      const { data, errors = [] } = await load(session, entry);
      Object.assign(entry, { data, errors, failure: null });
      changed();
    }
    function onError(error) {
      entry.failure = error.message;
      changed();
    }
    entry.refresh = session.poll(run, { seconds, onError, signal });
  });
  entry.topics = topics;
  return entry;
}

/** Makes each event of a stream news of that topic, for as long as some view asks. */
export function listen(query, variables, { after, topic }) {
  const entry = wanted([query, variables], (entry, session, signal) => {
    const onError = () => (entry.failedAfter = after);
    session.subscribe({ query, variables, after, onEvent: () => tell(topic), onError }, signal);
  });
  // A stream that failed begins again once the query behind it has a newer cursor.
  if (entry.failedAfter && entry.failedAfter !== after) entry.failedAfter = entry.session = null;
}

export function tell(topic) {
  for (const entry of entries.values()) if (entry.topics?.includes(topic)) entry.refresh();
}

/** Called after each drawing. */
export function dropUnwanted() {
  for (const [key, entry] of entries) {
    if (!entry.isWanted) {
      entry.ending.abort();
      entries.delete(key);
    }
    entry.isWanted = false;
  }
}

function wanted(identity, begin) {
  const key = JSON.stringify(identity);
  if (!entries.has(key)) entries.set(key, { errors: [] });
  const entry = entries.get(key);
  entry.isWanted = true;
  if (entry.session !== state.session) {
    entry.ending?.abort();
    entry.session = state.session;
    entry.ending = new AbortController();
    begin(entry, state.session, AbortSignal.any([state.session.signal, entry.ending.signal]));
  }
  return entry;
}
