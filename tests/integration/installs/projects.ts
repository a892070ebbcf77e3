import assert from "node:assert/strict";
import { cpSync, existsSync } from "node:fs";
import { dirname, join } from "node:path";

const CHECKOUT = join(import.meta.dirname, "../../..");

/** Runs a program in a folder, or in `{ cwd, env }`. */
export async function attempt(place, program, ...args) {
  const { cwd = place, env } = place;
  const command = new Deno.Command(program, { args, cwd, env: { NO_COLOR: "1", ...env } });
  const { code, stdout, stderr } = await command.output();
  return { code, out: new TextDecoder().decode(stdout), err: new TextDecoder().decode(stderr) };
}

/** Runs a program that must succeed, and returns what it prints. */
export async function run(cwd, program, ...args) {
  const { code, out, err } = await attempt(cwd, program, ...args);
  assert.equal(code, 0, `${program} ${args.join(" ")}\n${out}\n${err}`);
  return out;
}

/** Writes files, by their paths from a folder. */
export function writeFiles(folder, files) {
  for (const [name, text] of Object.entries(files)) {
    Deno.mkdirSync(dirname(join(folder, name)), { recursive: true });
    Deno.writeTextFileSync(join(folder, name), text);
  }
}

/** A repository of the checkout's files as they are now, committed or not. */
export async function makeClone(root) {
  const clone = join(root, "evolvebox");
  const listed = await run(CHECKOUT, "git", "ls-files", "-z", "-co", "--exclude-standard");
  for (const file of listed.split("\0").filter(Boolean)) {
    if (existsSync(join(CHECKOUT, file))) cpSync(join(CHECKOUT, file), join(clone, file));
  }
  await run(clone, "git", "init", "-q");
  await run(clone, "git", "add", ".");
  const author = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"];
  await run(clone, "git", ...author, "-c", "commit.gpgsign=false", "commit", "-qm", "Copy");
  return clone;
}

/** A user's project that has nothing installed yet. */
export function makeProject(root, name, manifest, contents) {
  const project = join(root, name);
  cpSync(join(import.meta.dirname, "consumer"), project, { recursive: true });
  Deno.writeTextFileSync(join(project, manifest), JSON.stringify(contents));
  return project;
}
