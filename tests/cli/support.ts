import { fileURLToPath } from "node:url";
import { runCli } from "../../src/cli/run.ts";

/** Runs a command line in this process. */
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

/** Runs a command line as a process in a folder, with leave only to read and write. */
export async function cliIn(cwd: string, ...args: string[]) {
  const main = fileURLToPath(new URL("../../src/cli/main.ts", import.meta.url));
  const { code, stdout, stderr } = await new Deno.Command(Deno.execPath(), {
    args: ["run", "-RW", "--no-prompt", "--no-check", main, ...args],
    cwd,
  }).output();
  return { code, out: new TextDecoder().decode(stdout), err: new TextDecoder().decode(stderr) };
}

/** The name and bytes of every file in a folder. */
export function filesIn(path: string) {
  const files = [...Deno.readDirSync(path)].filter(({ isFile }) => isFile);
  return new Map(files.map(({ name }) => [name, Deno.readFileSync(`${path}/${name}`)]));
}

export const PETS = {
  "m/001_pets.sql": "CREATE TABLE pet (name TEXT); INSERT INTO pet VALUES ('Rex');",
  "m/002_age.sql": "ALTER TABLE pet ADD COLUMN age INTEGER;",
};
