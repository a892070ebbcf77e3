import type { Entry } from "../core/entry.ts";
import { sha256 } from "../sql/sha256.ts";
import type { Run, Tool } from "./tools.ts";

/** What another tool's table says about a list. Entries are given by their index. */
export interface Matches {
  readonly applied: Set<number>;
  /** Those of `applied` that a name, a hash or a time shows. A small number may be any list's. */
  readonly proven: Set<number>;
  /** The rows that cannot be taken at their word, each with the entries that it may be about. */
  readonly faults: { readonly entries: readonly number[]; readonly reason: string }[];
  /** The version of the last entry that any row is about, or 0 if there is none. */
  readonly reach: number;
}

const SHORTEST_TIME = 8;

/** Finds the entry that each row of a tool's table is about. */
export function matchRuns(tool: Tool, runs: readonly Run[], entries: readonly Entry[]): Matches {
  const applied = new Set<number>(), proven = new Set<number>(), faults: Matches["faults"] = [];
  const versionTextOf = (name = "") =>
    tool.versionOf ? tool.versionOf(name) : /^V?(\d+)/i.exec(name)?.[1];
  const versionOf = (name?: string) => versionFrom(versionTextOf(name));
  const keyOf = (text?: string) => versionFrom(text)?.join() ?? text;
  const byName = finder(entries, ({ name }) => name);
  const byVersion = finder(entries, ({ name }) => keyOf(versionTextOf(name)));
  const byTime = finder(entries, ({ origin }) => origin?.when);
  const byHash = finder(runs.some(({ hash }) => hash) ? entries : [], hashOf);
  const leftOutNames = entries.flatMap(({ origin }) => origin?.leftOut ?? []);
  const leftOut = new Set(leftOutNames.flatMap((name) => [name, keyOf(versionTextOf(name))]));

  for (const run of runs) {
    const name = stemOf(run.key), key = keyOf(run.key), version = versionFrom(run.key);
    let found = byName(name);
    if (found.length === 0) {
      found = run.when === undefined
        ? byVersion(key)
        : findDrizzles(byHash(run.hash ?? ""), byTime(run.when), applied);
    }
    const titled = found.filter((entry) => hasTitle(entry, run));
    if (titled.length > 0) found = titled;
    const indexes = found.map(({ index }) => index);

    const fault = (reason: string) => faults.push({ entries: indexes, reason });
    const proves = !version || titled.length > 0 || run.key.length >= SHORTEST_TIME;
    const add = (index: number) => {
      applied.add(index);
      if (proves) proven.add(index);
    };
    const isLeftOut = leftOut.has(keyOf(version ? run.key : name));
    const covers = run.covers === "if its file is left out" ? isLeftOut : run.covers;
    if (covers && version) {
      for (const { index, name } of entries) {
        const own = versionOf(name);
        if (own && compareVersions(own, version) < 0) add(index);
      }
    }
    if (run.failed) {
      fault(
        `it has ${found[0]?.name ?? run.key} as failed or unfinished, so a part of that may ` +
          `be applied. Mend the database, and settle that row with ${tool.name}`,
      );
    } else if (found.length > 1) {
      fault(`its row for ${run.key} fits ${found.map(({ name }) => name).join(" and ")}`);
    } else if (found.length === 1) add(indexes[0]);
    else if (run.covers !== "up to its number" && !isLeftOut) {
      fault(
        `its row for ${run.key} matches no migration in the list. If a file was renamed or ` +
          "removed, put it back",
      );
    }
  }
  const skipped = tool.onlyUpFiles && entries.find(({ origin }) => origin?.plainSql);
  if (skipped) {
    const reason = `${tool.name} does not run ${skipped.name}.sql. If that is meant to run, end ` +
      "its name in .up.sql. If not, begin its name with _";
    faults.push({ entries: [], reason });
  }
  const mentioned = [...applied, ...faults.flatMap((fault) => fault.entries)];
  const reach = mentioned.reduce((most, index) => Math.max(most, index + 1), 0);
  return { applied, proven, faults, reach };
}

/** Gives the function that finds the entries which have a key. */
function finder<Key>(
  entries: readonly Entry[],
  keyOf: (entry: Entry) => Key,
): (key: Key) => Entry[] {
  const groups = new Map<Key, Entry[]>();
  for (const entry of entries) {
    const key = keyOf(entry);
    if (!groups.get(key)?.push(entry)) groups.set(key, [entry]);
  }
  return (key) => groups.get(key) ?? [];
}

/** Drizzle goes by the time, and lets a file be edited. Two files may have the same text. */
function findDrizzles(sameText: Entry[], sameTime: Entry[], applied: Set<number>): Entry[] {
  const candidates = [...sameTime.filter((it) => sameText.includes(it)), ...sameText, ...sameTime];
  const entry = candidates.find(({ index }) => !applied.has(index)) ?? candidates[0];
  return entry ? [entry] : [];
}

function hashOf({ sql, origin }: Entry): string | undefined {
  if (origin?.hash !== undefined || sql === undefined) return origin?.hash;
  return sha256(new TextEncoder().encode(sql));
}

/** A file's name as an entry has it. */
export function stemOf(path: string): string {
  const item = path.replace(/[\\/](migration|up)\.sql$/i, "").replace(/^.*[\\/]/, "");
  return item.replace(/\.*(\.up)?\.(sql|[cm]?[jt]s)$/i, "").normalize();
}

function hasTitle({ name = "" }: Entry, { title }: Run): boolean {
  const lettersOf = (text: string) => text.replace(/[^\p{L}\p{N}]/gu, "");
  const wanted = lettersOf(stemOf(title ?? ""));
  return wanted !== "" &&
    [name, name.replace(/^V?[\d._-]*(do\.)?/i, "")].some((text) => lettersOf(text) === wanted);
}

/** `1.02.0` is `[1n, 2n]`. Anything but numbers is no version. */
export function versionFrom(text = ""): bigint[] | undefined {
  if (!/^\d+([._]\d+)*$/.test(text)) return undefined;
  const parts = text.split(/[._]/).map(BigInt);
  while (parts.length > 1 && parts.at(-1) === 0n) parts.pop();
  return parts;
}

/** Orders versions part by part. */
export function compareVersions(a: readonly bigint[], b: readonly bigint[]): number {
  for (let at = 0; at < Math.max(a.length, b.length); at++) {
    const difference = (a[at] ?? 0n) - (b[at] ?? 0n);
    if (difference !== 0n) return difference < 0n ? -1 : 1;
  }
  return 0;
}
