import assert from "node:assert/strict";
import { join } from "node:path";
import { attempt, run, writeFiles } from "./projects.ts";

const CLIENTS = join(import.meta.dirname, "../clients");

/** A real server with some empty databases, until the end of its `await using` scope. */
export async function startPostgres(databases) {
  const child = new Deno.Command(Deno.execPath(), {
    args: ["run", "-A", "--config", "deno.json", "serve.ts", String(databases)],
    cwd: CLIENTS,
    stdin: "piped",
    stdout: "piped",
  }).spawn();
  let line = "";
  for await (const text of child.stdout.pipeThrough(new TextDecoderStream())) {
    if ((line += text).endsWith("\n")) break;
  }
  return {
    urls: JSON.parse(line),
    async [Symbol.asyncDispose]() {
      await child.stdin.close();
      await child.status;
    },
  };
}

const FOLDER = {
  "server/1_pets.sql": "CREATE TABLE pet (id serial PRIMARY KEY, name text, tags jsonb)",
  "server/2_rex.mjs":
    `export default (db) => db.query("INSERT INTO pet (name) VALUES ($1)", ["Rex"]);`,
  // It divides by zero unless there is one pet.
  "server/3_count.sql": "SELECT 1 / (count(*) = 1)::int FROM pet WHERE tags ? 'a' IS NULL",
};

/** Takes an empty database through baseline, status and migrate with this command. */
export async function assertMigratesServer(project, url, ...command) {
  writeFiles(project, FOLDER);
  const json = async (...args) => JSON.parse(await run(project, ...command, ...args, "--json"));
  assert.equal((await json("baseline", url, "server", "--to", "0")).to, 0);
  assert.equal((await json("migrate", url, "server", "--to", "1")).to, 1);
  assert.equal((await json("status", url, "server")).pending, 2);

  const withUrl = (DATABASE_URL, ...args) =>
    attempt({ cwd: project, env: { DATABASE_URL } }, ...command, ...args);
  const { password } = new URL(url);
  const good = await withUrl(url, "migrate", "server");
  assert.match(good.out, /Applied 2 migrations: version 1 to 3/, good.err);
  const bad = await withUrl(url.replace(password, `${password}x`), "status", "server");
  assert.match(bad.err, /^error: Cannot connect to .*password authentication failed/m);
  assert.deepEqual([good.code, bad.code], [0, 1]);
  assert.ok(!JSON.stringify([good, bad]).includes(password));
}

/** Expects one line that says how to install `pg`. */
export async function assertAsksForPg(project, url, remedy, ...command) {
  const { code, err } = await attempt(project, ...command, "status", url);
  const line = "error: Cannot open a PostgreSQL database: that needs the package pg. " +
    `Install it with "${remedy}"\n`;
  assert.deepEqual([code, err.replace(/^Using .*\n/, "")], [1, line]);
}
