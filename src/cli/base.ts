import { execFileSync } from "node:child_process";
import { join } from "node:path";
import process from "node:process";
import { toEntries } from "../migrate/core/entry.ts";
import { readText } from "../migrate/folder/files.ts";
import { type FolderEntry, readFolder } from "../migrate/folder/read.ts";
import { entryChecksum, isSameEntry } from "../migrate/history/conflicts.ts";
import type { Dialect } from "../migrate/sql/tokenizer.ts";
import type { Invocation } from "./command.ts";
import { withTemporaryFolder } from "./folder.ts";
import { signOfPostgres } from "./postgres_signs.ts";

/** A way in which a folder departs from an earlier commit. All but a warning would stop a run. */
export interface Departure {
  readonly kind: "edited" | "removed" | "overtaken" | "squashed" | "warning";
  readonly name: string;
  readonly message: string;
}

/** What a database that has the folder as it is at `ref` would make of the folder as it is now. */
export function compareWithBase(
  folder: string,
  ref: string,
  { flags, notice }: Invocation,
): Promise<{ names: Set<string>; departures: Departure[]; dialect: Dialect }> {
  const outOfOrder = flags.has("out-of-order");
  return withTemporaryFolder(`${ref}:${folder}`, (temporary) => {
    checkOut(folder, ref, temporary);
    const [base, now] = [temporary, folder].map((it) => readFolder(it, { placeholders: false }));
    // Only the base counts. In a new migration, PostgreSQL's SQL may be the very mistake to find.
    const { certain, text } = signOfPostgres(folder, base) ?? {};
    if (certain) notice(`The folder is for PostgreSQL, as ${text}, so it is not run on SQLite`);
    const dialect: Dialect = certain || flags.has("postgres") ? "postgres" : "sqlite";
    const byName = new Map(now.map((entry) => [entry.name, entry]));
    const names = new Set(base.map(({ name }) => name));
    const departures: Departure[] = [];
    const add = (kind: Departure["kind"], name: string, message: string) =>
      departures.push({ kind, name, message });

    for (const was of base) {
      const { name } = was, entry = byName.get(name);
      const twin = !entry && "sql" in was &&
        now.find((it) => !names.has(it.name) && "sql" in it && !isEdited(was, it, dialect));
      if (twin) {
        const remedy = `run "evolvebox repair --rename ${name}=${twin.name}" on each database`;
        add("removed", name, `it was renamed to ${twin.name}. Restore its name, or ${remedy}`);
      } else if (!entry) {
        const remedy = `Put it back, or merge ${ref} if this branch is behind it`;
        add(outOfOrder ? "warning" : "removed", name, `it is in ${ref}, but not here. ${remedy}`);
      } else if ("module" in was && "module" in entry) {
        if (readText(was.module) === readText(entry.module)) continue;
        add("warning", name, `it differs from ${ref}, and will not run again where it is applied`);
      } else if (isEdited(was, entry, dialect)) {
        add("edited", name, `it differs from ${ref}. Restore it, and add a new migration`);
      }
    }
    const kept = base.filter(({ name }) => byName.has(name)), due = [...kept];
    const squashOf = (name: string) => byName.get(name)!.origin?.squashedInto;
    for (const { name } of now) {
      const at = due.findIndex((entry) => entry.name === name), squash = squashOf(name);
      if (at < 0 && squash && kept.some((it) => squashOf(it.name) === squash)) {
        add("squashed", name, `it is not in ${ref} yet. Release it before you squash it`);
      } else if (at !== 0 && due.length > 0) {
        // Nothing can run in the middle of a squash, in whatever order the rest may run.
        const mayPass = at >= 0 || !squashOf(due[0].name);
        const remedy = `Give it a later number${mayPass ? ", or use --out-of-order" : ""}`;
        const message = `it comes before ${due[0].name}, which ${ref} has first. ${remedy}`;
        if (!outOfOrder || !mayPass) add("overtaken", name, message);
      }
      if (at >= 0) due.splice(at, 1);
    }
    return { names, departures, dialect };
  });
}

/** As in a history, a name vouches for a function, and a comment can accept an edit. */
function isEdited(was: FolderEntry, now: FolderEntry, dialect: Dialect): boolean {
  if (!("sql" in was && "sql" in now)) return false;
  // A squash does not say for which database it took its checksums.
  const isSquashed = was.origin?.checksum ?? now.origin?.checksum;
  const [old, entry] = toEntries([{ ...was, name: undefined }, now]);
  return (isSquashed ? ["sqlite", "postgres"] as const : [dialect])
    .every((dialect) => !isSameEntry(entry, entryChecksum(old, dialect), dialect));
}

const NO_COMMIT = "git knows no such commit. Fetch it first: a checkout in CI often lacks it";

/** Writes the folder as it is at `ref` under `temporary`, through an index of its own. */
function checkOut(folder: string, ref: string, temporary: string): void {
  const env = { ...process.env, GIT_INDEX_FILE: join(temporary, ".index") };
  const git = (...args: string[]) => {
    try {
      return execFileSync("git", args, { cwd: folder, env, encoding: "utf8", stdio: "pipe" })
        .trim();
    } catch (cause) {
      const { code, stderr, message } = cause as Record<string, string | undefined>;
      const reason = code === "ENOENT"
        ? "git is not installed"
        : stderr?.trim() || (args.includes("--verify") ? NO_COMMIT : message);
      throw new Error(`Cannot compare ${folder} with ${ref}: ${reason}`, { cause });
    }
  };
  const commit = git("rev-parse", "--quiet", "--verify", "--end-of-options", `${ref}^{commit}`);
  if (git("ls-tree", commit) === "") return;
  git("read-tree", "--no-sparse-checkout", `${commit}:./`);
  git(`--work-tree=${temporary}`, "checkout-index", "--all");
}
