// Runs the command line, in this process unless a test is about the process.
import assert from "node:assert/strict";
import { hash } from "node:crypto";
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { runCli } from "../../src/cli/run.ts";
import { assertMentions, assertWellWorded } from "./wording.ts";

export { runCli };
export const CLI_MAIN = fileURLToPath(new URL("../../src/cli/main.ts", import.meta.url));

/** Runs a command line, and gives its exit code and what it printed: `{ code, out, err }`. */
export function cli(...args: string[]) {
  return cliWith({}, ...args);
}

/** The same, with these environment variables and no others. */
export async function cliWith(variables: Record<string, string>, ...args: string[]) {
  const out: string[] = [], err: string[] = [];
  const code = await runCli(args, {
    log: (line) => out.push(line),
    error: (line) => err.push(line),
  }, (name) => variables[name]);
  return { code, out: out.join("\n"), err: err.join("\n") };
}

/** Runs a command line with `--json`, and gives what it printed beside its exit code. */
export async function cliJson(...args: string[]) {
  const { code, out } = await cli(...args, "--json");
  return { exit: code, ...JSON.parse(out) };
}

/** Runs a command line as a process in a folder, with permission only to read and write. */
export async function cliIn(cwd: string, ...args: string[]) {
  const { code, stdout, stderr } = await new Deno.Command(Deno.execPath(), {
    args: ["run", "-RW", "--no-prompt", "--no-check", CLI_MAIN, ...args],
    cwd,
  }).output();
  return { code, out: new TextDecoder().decode(stdout), err: new TextDecoder().decode(stderr) };
}

/** Checks a command line's exit code, and that its error holds the mentions in order. */
export async function assertFails(code: number, args: string[], ...mentions: unknown[]) {
  const result = await cli(...args);
  assert.equal(result.code, code, `${args.join(" ")}: ${result.out}${result.err}`);
  assertMentions(result.err, ...mentions);
  for (const message of result.err.split("\n")) assertWellWorded({ message });
  assert.equal(/\nRun "evolvebox (\w+ )?--help" for usage.$/.test(result.err), code === 2);
}

/** The name and hash of every file in a folder, to show that a command changed none. */
export function filesIn(path: string) {
  const files = [...Deno.readDirSync(path)].filter(({ isFile }) => isFile);
  return new Map(files.map(({ name }) => [name, hash("sha1", readFileSync(`${path}/${name}`))]));
}

/** A folder `m` of two migrations, which run on SQLite and on PostgreSQL. */
export const PETS = {
  "m/001_pets.sql": "CREATE TABLE pet (name TEXT); INSERT INTO pet VALUES ('Rex');",
  "m/002_age.sql": "ALTER TABLE pet ADD COLUMN age INTEGER;",
};

export const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;
