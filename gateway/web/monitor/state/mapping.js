// How to read a file: a `FileInput` without its name and content. `intertie import` saves the same.

const OPTIONS = ["dateOrder", "decimalMark", "nd", "encoding", "sheet"];

export const blankMapping = () => ({ columns: [], defaults: [] });

export const isBlank = (mapping) => Object.keys(forGateway(mapping)).length === 0;

/** Without what is not filled in. */
export function forGateway({ defaults, ...rest }) {
  const all = { ...rest, defaults: defaults.filter(({ value }) => value) };
  return Object.fromEntries(Object.entries(all).filter(([, value]) => value?.length));
}

/** A null `column` leaves the header out. One that the file has twice is named by its position. */
export function withColumn(mapping, headers, { header, position }, column, unit) {
  const isShared = headers.filter((one) => isSame(one.header, header)).length > 1;
  const name = isShared ? `#${position}` : header;
  const isOther = (one) => !isSame(one.header, name) && one.header !== `#${position}`;
  const entry = { header: name, column, ...(unit && { unit }) };
  const { columns } = column === "value" ? withoutValue(mapping) : mapping;
  return { ...mapping, columns: [...columns.filter(isOther), entry] };
}

/** A file of readings may hold several channels' values, of which one is imported at a time. */
export function withoutValue(mapping) {
  return { ...mapping, columns: mapping.columns.filter(({ column }) => column !== "value") };
}

/** A null `value` removes it. */
export function withDefault(mapping, column, value) {
  const isNew = !mapping.defaults.some((one) => one.column === column);
  const defaults = [...mapping.defaults, ...(isNew ? [{ column }] : [])]
    .map((one) => (one.column === column ? { column, value } : one))
    .filter((one) => one.value !== null);
  return { ...mapping, defaults };
}

export function saveMapping(mapping, fileName) {
  const text = `${JSON.stringify(forGateway(mapping), null, 2)}\n`;
  const href = URL.createObjectURL(new Blob([text], { type: "application/json" }));
  const download = `${fileName.replace(/\.\w+$/, "")}-mapping.json`;
  Object.assign(document.createElement("a"), { href, download }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

export async function loadMapping(file) {
  const saved = await file
    .text()
    .then(JSON.parse)
    .catch(() => null);
  const isList = (list, ...names) =>
    Array.isArray(list) &&
    list.every((one) => names.every((name) => typeof one?.[name] === "string"));
  const { columns = [], defaults = [], ...options } = withoutNulls(saved);
  const isSound =
    saved?.constructor === Object &&
    isList(columns, "header") &&
    isList(defaults, "column", "value") &&
    Object.entries(options).every(
      ([name, one]) => OPTIONS.includes(name) && typeof one === "string",
    );
  if (!isSound) throw new Error(`${file.name} is not a saved mapping.`);
  return { ...options, columns, defaults };
}

const withoutNulls = (object) =>
  Object.fromEntries(Object.entries(object ?? {}).filter(([, value]) => value !== null));

const isSame = (one, other) => one.toLowerCase() === other.toLowerCase();
