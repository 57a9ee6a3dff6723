// A file on its way in. Each change of how to read it asks the gateway for a new preview, and only
// what was previewed can be imported.

import { answer, tell } from "./answers.js";
import { randomKey } from "./commands.js";
import { readingsOf } from "./device.js";
import { blankMapping, forGateway } from "./mapping.js";
import { OPERATION_FIELDS } from "./operations.js";
import { changed, state } from "./store.js";

export const LAB_KINDS = {
  samples: { title: "Oil samples", mutation: "oilSamplesImport", hasModes: true },
  equipment: { title: "Equipment", mutation: "equipmentImport", hasModes: true },
  monitor: { title: "Online monitors' data", mutation: "oilMonitorDataImport" },
};

const ROWS_SHOWN = 20;
/** Far over any gateway's limit. A larger one would hang the page before it could be refused. */
const LARGEST_FILE = 200e6;
const PROBLEM = "line field message";
const PREVIEW = `
  preview {
    detected { encoding sheet dateOrder decimalMark format transposed }
    headers { position header column match unit conversion problem suggestions examples }
    choices { name title unit units required alternatives }
    columns rowCount rows(first: ${ROWS_SHOWN}) { line cells } skipped { ${PROBLEM} }
  }`;
const READINGS = `
  mutation ImportReadings(
    $channelId: ID!, $file: FileInput!, $timeZone: String, $dryRun: Boolean!, $skip: Boolean!
  ) {
    readingsImport(
      channelId: $channelId, file: $file, timeZone: $timeZone, dryRun: $dryRun,
      skipBadRows: $skip, previewIfRefused: true
    ) { userErrors { ${PROBLEM} } warnings addedCount ${PREVIEW} }
  }`;
const REPORT = `
  query ImportReport($id: ID!) {
    operation(id: $id) {
      ...OperationFields waitReason input
      result {
        ... on ImportReport { total accepted unconfirmed notSent rejected { line reason } }
      }
    }
  } ${OPERATION_FIELDS}`;
const CHANNELS = `
  query ImportTarget($id: ID!) {
    node(id: $id) { ... on Device { id name site { id name } channels { id name unit } } }
  }`;

const labImport = ({ mutation, hasModes }) => `
  mutation ImportFile(
    $source: String!, $file: FileInput!, $dryRun: Boolean!, $skip: Boolean!, $key: String
    ${hasModes ? "$mode: ImportMode!" : ""}
  ) {
    ${mutation}(
      source: $source, file: $file, dryRun: $dryRun, skipBadRows: $skip, idempotencyKey: $key,
      previewIfRefused: true ${hasModes ? "mode: $mode" : ""}
    ) { userErrors { ${PROBLEM} } warnings operation { id } ${PREVIEW} }
  }`;

let upload = null;

/** It outlasts a look at another page. `deviceId` is for readings, and undefined for a lab's file. */
export function uploadFor(deviceId) {
  if (!upload || upload.deviceId !== deviceId || upload.caller !== state.caller.name) {
    upload = new Upload(deviceId);
  }
  return upload;
}

export const labs = () => state.sources.filter((source) => source.vendor === "TOA4");

export const targetDevice = (id) => answer(CHANNELS, { id }, { seconds: 600 });

export const importReport = (id) => answer(REPORT, { id }, { seconds: 10, topics: [id] });

class Upload {
  caller = state.caller.name;
  source = null;
  channelId = null;
  kind = "samples";
  mode = "APPEND";
  timeZone = "";
  mapping = blankMapping();
  /** `{ name, content }`, as the gateway takes it. */
  file = null;
  /** The latest dry run's payload. While `isChecking`, it is of earlier choices. */
  checked = null;
  isChecking = false;
  isSending = false;
  skipsBadRows = false;
  /** Why the last request brought nothing, in words. */
  failure = null;
  /** What an import of readings answered. A lab's file has an operation instead. */
  stored = null;
  #key = null;

  constructor(deviceId) {
    this.deviceId = deviceId;
  }

  get isReady() {
    const { preview, userErrors } = this.checked ?? {};
    if (!preview || userErrors.length || this.isChecking || this.isSending) return false;
    return this.skipsBadRows || preview.skipped.length === 0;
  }

  /** The same file, saved again, keeps its mapping. Another must not get a stranger's defaults. */
  async choose(picked) {
    const mapping = picked.name === this.file?.name || !this.file ? this.mapping : blankMapping();
    try {
      const file = { name: picked.name, content: await inBase64(picked) };
      this.amend({ file, mapping, checked: null });
    } catch (error) {
      this.amend({ file: null, checked: null });
      this.tellOf(error);
    }
  }

  async amend(changes) {
    const key = (this.#key = randomKey());
    Object.assign(this, { skipsBadRows: false, failure: null, stored: null }, changes);
    this.isChecking = Boolean(this.file && (this.channelId || !this.deviceId));
    changed();
    if (!this.isChecking) return;
    // Bad rows are skipped here, so that the good ones show beside them.
    const outcome = await this.#send({ dryRun: true, skip: true }).then(
      (checked) => ({ checked }),
      (error) => ({ checked: null, failure: error.message }),
    );
    if (key === this.#key) Object.assign(this, outcome, { isChecking: false });
    changed();
  }

  /** Resolves to the operation's id, if it makes one. After a lost answer, it is the same import. */
  async submit() {
    if (!this.isReady) return null;
    Object.assign(this, { isSending: true, failure: null });
    changed();
    try {
      const payload = await this.#send({ dryRun: false, skip: this.skipsBadRows, key: this.#key });
      if (payload.userErrors.length) this.checked = payload;
      else if (this.deviceId) this.stored = payload;
      this.#key = randomKey(); // This one is answered, so a further press is a new import.
      if (this.deviceId) tell(readingsOf(this.deviceId));
      return payload.operation?.id;
    } catch (error) {
      const advice = " It may have been imported. Press Import again: that imports nothing twice.";
      this.failure = error.message + (error.code === "NO_ANSWER" ? advice : "");
      return null;
    } finally {
      this.isSending = false;
      changed();
    }
  }

  tellOf(error) {
    this.failure = error.message;
    changed();
  }

  #send(how) {
    const file = { ...this.file, ...forGateway(this.mapping) };
    if (this.deviceId) {
      const timeZone = this.timeZone || null;
      return state.session.mutate(READINGS, { ...how, file, channelId: this.channelId, timeZone });
    }
    const source = this.source ?? labs()[0].name;
    const document = labImport(LAB_KINDS[this.kind]);
    return state.session.mutate(document, { ...how, file, source, mode: this.mode });
  }
}

function inBase64(file) {
  return new Promise((resolve, reject) => {
    if (file.size > LARGEST_FILE) return reject(new Error(`${file.name} is too large. Split it.`));
    const reader = new FileReader();
    reader.onload = () => resolve(reader.result.split(";base64,")[1] ?? "");
    reader.onerror = () => reject(new Error(`${file.name} cannot be read.`));
    reader.readAsDataURL(file);
  });
}
