// The key is kept here alone. The monitor uses the same item, so one sign-in serves both pages.

const ITEM = "intertie.key"; // In sessionStorage, so that it goes when the tab is closed.
const listeners = new Set();

export const currentKey = () => sessionStorage.getItem(ITEM);

export function setKey(key) {
  if (key === null) sessionStorage.removeItem(ITEM);
  else sessionStorage.setItem(ITEM, key);
  announce();
}

export function useKey() {
  const [key, setState] = React.useState(currentKey);
  React.useEffect(() => {
    listeners.add(setState);
    return () => listeners.delete(setState);
  }, []);
  return key;
}

/** For GraphiQL. Edits outlast a reload, and a new window opens on the examples again. */
export const storage = {
  getItem: (name) => sessionStorage.getItem(name),
  setItem: (name, value) => sessionStorage.setItem(name, value),
  removeItem: (name) => sessionStorage.removeItem(name),
  clear() {
    sessionStorage.clear();
    announce();
  },
};

function announce() {
  for (const listener of listeners) listener(currentKey());
}

// Back from the monitor, where the key may have changed, the browser may restore this page as it was.
addEventListener("pageshow", announce);
