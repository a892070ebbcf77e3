import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { compareNumbers, type Numbered, numberOf } from "./numbers.ts";
import { access, refusal } from "./refusal.ts";

/** A migration that a folder holds, before its file is read. */
export interface Source {
  readonly name: string;
  readonly number: Numbered;
  /** The file or folder that carries the number. */
  readonly item: string;
  /** The file of SQL. */
  readonly path: string;
  /** Diesel's or Flyway's file of settings for it. */
  readonly settingsPath: string | undefined;
}

/** A numbered file that is not run, and makes sense only beside a migration of that number. */
interface Companion {
  readonly number: Numbered;
  readonly path: string;
  /** Why it is refused if it stands alone. */
  readonly alone: string;
}

const HIDDEN = /^[._#~]/;
const BACKUP =
  /(~|___jb_\w+|Zone\.Identifier|\.(bak|backup|orig|old|rej|save|sw.|te?mp)(\.?\d+)?)$/i;
const SQL = /\.sql$/i;
const UP_FILE = /^(up|migration)\.sql$/i;
const DOWN = /\.(down|undo|rollback|revert)\.sql$|^[\d.]+\.undo\.|^U\d/i;
/** Ends the name of a down file, but also that of a migration such as `4_scale_down.sql`. */
export const MAYBE_DOWN = /[-_ ]+(down|undo|rollback|revert)\.sql$/i;
const UP_ENDING = /([-_. ]+up)?\.sql$/i;
const MAYBE_UP = /[-_ ]up\.sql$/i;
const DATA = /\.(conf|csv|json|toml|tsv|txt|ya?ml)$/i;
const NOT_SQL = "it is numbered like a migration, but is not a .sql file, so it would be " +
  "skipped. Write it in SQL, or as a function in the list";
const UNNUMBERED = "its name begins with no number, so it has no place in the order. " +
  "Give it a number, or begin its name with _ to have it ignored";

/** The migrations of a folder, in order. Refuses what it would otherwise have to skip. */
export function listSources(folder: string): Source[] {
  const items = visibleItems(folder);
  const downs = downFilesAmong(folder, items);
  const sources: Source[] = [];
  const companions: Companion[] = [];
  let nested: string | undefined;

  for (const item of items) {
    const path = join(folder, item);
    const number = numberOf(item);
    if (number === undefined) {
      if (SQL.test(item)) throw refusal(path, UNNUMBERED);
      const inner = isFolder(path) ? visibleItems(path) : [];
      if (inner.some((name) => UP_FILE.test(name))) throw refusal(path, UNNUMBERED);
      if (inner.some((name) => numberOf(name) && !DATA.test(name))) nested ??= path;
    } else if (isFolder(path)) {
      sources.push({ name: item.normalize(), number, item, ...filesInside(path) });
    } else if (downs.has(item)) {
      companions.push({ number, path, alone: "it undoes a migration that is not in the folder" });
    } else if (SQL.test(item)) {
      const name = item.replace(/\.*(\.up)?\.sql$/i, "").normalize();
      const settingsPath = items.includes(`${item}.conf`) ? `${path}.conf` : undefined;
      sources.push({ name, number, item, path, settingsPath });
    } else if (DATA.test(item)) companions.push({ number, path, alone: NOT_SQL });
    else if (!/\.md$/i.test(item)) throw refusal(path, NOT_SQL);
  }

  if (sources.length === 0 && nested) {
    throw refusal(folder, `it holds no migration, but ${nested} does. Name that folder`);
  }
  sources.sort((a, b) => compareNumbers(a.number, b.number));
  refuseClashes(folder, sources, companions);
  return sources;
}

/** The down files. One that only may be is told by the up file of the same name. */
function downFilesAmong(folder: string, items: readonly string[]): Set<string> {
  const files = items.filter((item) => SQL.test(item) && numberOf(item));
  const stemOf = (item: string, ending: RegExp) => item.replace(ending, "").toLowerCase();
  const titleOf = (stem: string) => stem.slice(numberOf(`${stem}.sql`)?.text.length);
  const ups = new Set(files.map((item) => stemOf(item, UP_ENDING)));
  const candidates = files.filter((item) => !DOWN.test(item) && MAYBE_DOWN.test(item));
  const paired = new Set(candidates.filter((item) => ups.has(stemOf(item, MAYBE_DOWN))));

  const upTitles = new Set(
    files.filter((item) => MAYBE_UP.test(item)).map((item) => titleOf(stemOf(item, UP_ENDING))),
  );
  const doubtful = candidates.find((item) =>
    !paired.has(item) && (paired.size > 0 || upTitles.has(titleOf(stemOf(item, MAYBE_DOWN))))
  );
  if (doubtful) {
    throw refusal(
      join(folder, doubtful),
      "it is named like a down file, but no up file has its number and name. If it undoes a " +
        "migration, name it after that one. If it is meant to run, end its name in .up.sql",
    );
  }
  return new Set([...files.filter((item) => DOWN.test(item)), ...paired]);
}

function visibleItems(folder: string): string[] {
  const items = access(folder, (path) => readdirSync(path));
  return items.filter((item) => !HIDDEN.test(item) && !BACKUP.test(item)).sort();
}

function isFolder(path: string): boolean {
  // A dangling link is no folder. If it is named like a migration, reading it fails later.
  return access(path, () => statSync(path, { throwIfNoEntry: false }))?.isDirectory() ?? false;
}

function filesInside(folder: string): Pick<Source, "path" | "settingsPath"> {
  const items = visibleItems(folder);
  const ups = items.filter((item) => UP_FILE.test(item));
  if (ups.length !== 1) {
    const found = items.length > 0 ? items.join(", ") : "nothing";
    throw refusal(folder, `it must hold one up.sql or migration.sql, and it holds ${found}`);
  }
  const stray = items.find((item) => SQL.test(item) && item !== ups[0] && !/^down\./i.test(item));
  if (stray) throw refusal(join(folder, stray), `only ${ups[0]} is run, so it would be skipped`);
  const settingsPath = items.includes("metadata.toml") ? join(folder, "metadata.toml") : undefined;
  return { path: join(folder, ups[0]), settingsPath };
}

function refuseClashes(folder: string, sources: Source[], companions: Companion[]): void {
  const byNumber = new Map<string, Source>();
  for (const source of sources) {
    const twin = byNumber.get(source.number.parts.join());
    if (twin) {
      throw refusal(
        folder,
        `${twin.item} and ${source.item} have the same number, so their order is unknown. ` +
          "If one undoes the other, make it a file whose name ends in .down.sql, so that it " +
          "never runs. If both are meant to run, give the one that is not yet applied a later number",
      );
    }
    byNumber.set(source.number.parts.join(), source);
  }
  const lone = companions.find(({ number }) => !byNumber.has(number.parts.join()));
  if (lone) throw refusal(lone.path, lone.alone);
}
