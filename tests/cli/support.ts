import { runCli } from "../../src/cli/run.ts";

/** Runs a command line in this process. */
export async function cli(...args: string[]) {
  const out: string[] = [], err: string[] = [];
  const code = await runCli(args, {
    log: (line) => out.push(line),
    error: (line) => err.push(line),
  });
  return { code, out: out.join("\n"), err: err.join("\n") };
}

/** Runs a command line with `--json`, and gives what it printed beside its exit code. */
export async function cliJson(...args: string[]) {
  const { code, out } = await cli(...args, "--json");
  return { exit: code, ...JSON.parse(out) };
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
