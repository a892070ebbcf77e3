import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { cannotRead, readText } from "./files.ts";
import { nameOfFile, type Source } from "./names.ts";

/** The names that Drizzle runs, in its order, each with the time by which it records that one. */
export type Journal = ReadonlyMap<string, number | undefined>;

export const JOURNAL = "meta/_journal.json";
export const BREAKPOINT = "--> statement-breakpoint";

/** The folder's journal, if it has one. */
export function readJournal(folder: string): Journal | undefined {
  const path = join(folder, JOURNAL);
  if (!existsSync(path)) return undefined;
  const text = readText(path);
  let entries;
  try {
    ({ entries } = JSON.parse(text));
  } catch (cause) {
    const reason = "it gives the order of the migrations, but is not valid JSON. " +
      "Look for what a merge left in it";
    throw cannotRead(path, reason, { cause });
  }
  if (entries === undefined) return undefined;
  if (!Array.isArray(entries) || entries.some((entry) => typeof entry?.tag !== "string")) {
    throw cannotRead(path, 'its "entries" must be an array of objects, each with a "tag"');
  }
  const journal = new Map<string, number | undefined>();
  for (const { tag, when } of entries) {
    const name = nameOfFile(`${tag}.sql`);
    if (journal.has(name)) throw cannotRead(path, `it lists ${tag} twice. Remove one`);
    journal.set(name, /^\d+$/.test(when) ? Number(when) : undefined);
  }
  return journal;
}

/** The journal's migrations, in its order. */
export function listedIn(journal: Journal, folder: string, sources: readonly Source[]): Source[] {
  const files = new Map(sources.filter((s) => s.form === "file").map((s) => [s.name, s]));
  return Array.from(journal, ([name, when]) => {
    const source = files.get(name) ?? sources.find((s) => s.name === name && s.form === "module");
    if (source) return { ...source, when };
    const reason =
      `it lists ${name}, but there is no ${name}.sql. Put it back, or remove its entry`;
    throw cannotRead(join(folder, JOURNAL), reason);
  });
}

/**
 * Makes the folder's journal, if it has one, list just these migrations. drizzle-kit would give
 * the number of an unlisted one to its next file, and that one would be left out from then on.
 */
export function updateJournal(folder: string, names: readonly string[]): void {
  const listed = readJournal(folder);
  if (!listed) return;
  const path = join(folder, JOURNAL), journal = JSON.parse(readText(path));
  for (const tag of names.filter((name) => !listed.has(name))) {
    const { idx = -1, when = 0, version = journal.version } = journal.entries.at(-1) ?? {};
    // drizzle-kit numbers its next file after the last `idx`. Drizzle goes by `when`.
    journal.entries.push({
      idx: Math.max(idx + 1, Number(/^\d{1,4}(?=_)/.exec(tag)?.[0] ?? 0)),
      version,
      when: Math.max(Date.now(), Number(when) + 1),
      tag,
      breakpoints: true,
    });
  }
  const isKept = ({ tag }: { tag: string }) => names.includes(nameOfFile(`${tag}.sql`));
  journal.entries = journal.entries.filter(isKept);
  writeFileSync(path, JSON.stringify(journal, null, 2));
}
