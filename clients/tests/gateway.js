// A real `intertie serve` with a key, in front of simulated vendors.

import assert from "node:assert/strict";
import { execFile, spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { mkdtemp, readFile, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";

const ROOT = fileURLToPath(new URL("../..", import.meta.url));
const PYTHON = process.env.INTERTIE_TESTS_PYTHON ?? join(ROOT, ".venv/bin/python");
const PATIENCE = 60_000;

export async function eventually(check) {
  const giveUp = Date.now() + PATIENCE;
  while (!(await check())) {
    assert.ok(Date.now() < giveUp, `still false: ${check}`);
    await sleep(20);
  }
}

/** Runs a Python module until it has printed its first line. */
async function python(...args) {
  const child = spawn(PYTHON, ["-m", ...args], { cwd: ROOT, stdio: ["pipe", "pipe", "inherit"] });
  const closed = once(child, "close");
  const died = closed.then(() => assert.fail(`${args[0]} ended before it was ready`));
  const [line] = await Promise.race([once(createInterface(child.stdout), "line"), died]);
  return { line, stop: (signal) => (child.kill(signal), closed) };
}

/** What a command of `intertie` prints. */
export async function command(...args) {
  return (await promisify(execFile)(PYTHON, ["-m", "gateway", ...args], { cwd: ROOT })).stdout;
}

export class Gateway {
  key = randomBytes(32).toString("hex");
  #folder;
  #vendors;
  #process;

  async open() {
    this.#folder = await mkdtemp(join(tmpdir(), "intertie-clients-"));
    this.#vendors = await python("tests.release.vendors", join(this.#folder, "sources.toml"));
    await this.start();
  }

  /** Port 0 takes any free one. The database is the same each time. */
  async start(port = 0) {
    const config = join(this.#folder, "intertie.toml");
    await writeFile(
      config,
      `[server]
      port = ${port}
      database = ${JSON.stringify(`sqlite:///${this.#folder}/intertie.db`)}
      log_level = "error"
      [[api_keys]]
      name = "frontend"
      key = "${this.key}"
      scopes = ["read", "operate", "delegate"]
      ${await readFile(join(this.#folder, "sources.toml"))}`,
    );
    this.#process = await python("gateway", "serve", "--config", config);
    this.url = this.#process.line.split(" ").at(-1);
  }

  async stop(signal) {
    await this.#process?.stop(signal);
  }

  async close() {
    await this.stop();
    await this.#vendors?.stop();
    await rm(this.#folder, { recursive: true });
  }

  fetch = (url, options = {}) =>
    fetch(url, { ...options, headers: { ...options.headers, Authorization: `Bearer ${this.key}` } });

  async query(query, variables) {
    const reply = await this.fetch(this.url, {
      method: "POST",
      headers: { "Content-Type": "application/json" },
      body: JSON.stringify({ query, variables }),
    });
    const { data, errors } = await reply.json();
    assert.equal(errors, undefined);
    return data;
  }

  /** The id of a new site, to which these devices have moved. */
  async siteWith(name, ids) {
    const create = "mutation ($name: String!) { siteCreate(name: $name) { site { id } } }";
    const { id } = (await this.query(create, { name })).siteCreate.site;
    const move = `mutation ($ids: [ID!]!, $id: ID!) {
      deviceMove(deviceIds: $ids, siteId: $id) { userErrors { message } }
    }`;
    assert.deepEqual((await this.query(move, { ids, id })).deviceMove.userErrors, []);
    return id;
  }
}
