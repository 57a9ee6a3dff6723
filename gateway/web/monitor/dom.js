// Views describe elements with h(), and render() makes the page match. Elements that stay are
// changed in place, so focus, scrolling and half-typed input outlast a live update.
// A string only ever becomes a text node: no name from a vendor or a user can turn into markup.

const SVG = "http://www.w3.org/2000/svg";
const PROPERTIES = ["value", "checked"];
const drawn = new WeakMap(); // For each node, the description that it was last given.

/**
 * Props are attributes, except for `key`, which identifies an item of a list, `value`, `checked`,
 * handlers such as `onclick`, and `onmount`, which is called with a new element once the page is drawn.
 */
export function h(tag, props, ...children) {
  return { tag, props: props ?? {}, children };
}

export function render(parent, children) {
  const wanted = new Map(identified(children, ""));
  const kept = new Map();
  for (const node of [...parent.childNodes]) {
    const id = drawn.get(node)?.id;
    if (wanted.has(id)) kept.set(id, node);
    else node.remove();
  }
  let next = parent.firstChild;
  for (const [id, child] of wanted) {
    const node = kept.get(id) ?? create(child, parent);
    if (node === next) next = next.nextSibling;
    else parent.insertBefore(node, next);
    update(node, child, drawn.get(node)?.props ?? {});
    drawn.set(node, { id, props: child.props });
    if (!kept.has(id) && child.props?.onmount) queueMicrotask(() => child.props.onmount(node));
  }
}

/** A child that is left out keeps its place in the count, so that its siblings stay themselves. */
function* identified(child, place) {
  if (Array.isArray(child)) {
    for (const [index, item] of child.entries()) yield* identified(item, `${place}.${index}`);
  } else if (child?.tag) {
    yield [`${child.tag} ${child.props.key ?? place}`, child];
  } else if (child || child === 0) {
    yield [place, String(child)];
  }
}

function create(child, parent) {
  if (!child.tag) return document.createTextNode("");
  return document.createElementNS(child.tag === "svg" ? SVG : parent.namespaceURI, child.tag);
}

function update(node, child, before) {
  if (!child.tag) {
    if (node.data !== child) node.data = child;
    return;
  }
  render(node, child.children); // First, since a <select> needs its options before its value.
  for (const name of Object.keys({ ...before, ...child.props })) {
    const value = child.props[name];
    if (value === before[name] || name === "key" || name === "onmount") continue;
    if (PROPERTIES.includes(name) || name.startsWith("on")) node[name] = value ?? null;
    else if (value === false || value == null) node.removeAttribute(name);
    else node.setAttribute(name, value);
  }
}
