import type { Entry } from "../core/entry.ts";
import { Sha256 } from "../sql/sha256.ts";
import type { Claim } from "./rows.ts";
import type { Tool } from "./tools.ts";

/** What another tool's table says about a list. Entries are given by their index. */
export interface Account {
  readonly applied: Set<number>;
  /** Those of `applied` that a name, a hash or a time shows. A small number may be any list's. */
  readonly proven: Set<number>;
  /** The rows that cannot be taken at their word, each with the entries that it may be about. */
  readonly faults: { readonly entries: readonly number[]; readonly reason: string }[];
}

const SHORTEST_TIME = 8;

/** Finds the entry that each row of a tool's table is about. */
export function accountOf(
  tool: Tool,
  claims: readonly Claim[],
  entries: readonly Entry[],
): Account {
  const account: Account = { applied: new Set(), proven: new Set(), faults: [] };
  const versionTextOf = (name = "") =>
    tool.versionOf ? tool.versionOf(name) : /^V?(\d+)/i.exec(name)?.[1];
  const versionOf = (name?: string) => versionFrom(versionTextOf(name));
  const keyOf = (text?: string) => versionFrom(text)?.join() ?? text;
  const byName = groupedBy(entries, ({ name }) => name);
  const byVersion = groupedBy(entries, ({ name }) => keyOf(versionTextOf(name)));
  const byHash = groupedBy(claims.some(({ hash }) => hash) ? entries : [], hashOf);
  const leftOut = new Set(
    entries.flatMap(({ origin }) => origin?.leftOut ?? [])
      .flatMap((name) => [name, keyOf(versionTextOf(name))]),
  );

  for (const claim of claims) {
    const name = stemOf(claim.key);
    const version = versionFrom(claim.key);
    let found = byName.get(name) ??
      (claim.hash
        ? findDrizzles(claim, byHash, entries, account)
        : byVersion.get(keyOf(claim.key))) ??
      [];
    const titled = found.filter((entry) => hasTitle(entry, claim));
    if (titled.length > 0) found = titled;
    const indexes = found.map(({ index }) => index);

    const fault = (reason: string) => account.faults.push({ entries: indexes, reason });
    const proves = !version || titled.length > 0 || claim.key.length >= SHORTEST_TIME;
    const add = (index: number) => {
      account.applied.add(index);
      if (proves) account.proven.add(index);
    };
    const isLeftOut = leftOut.has(keyOf(version ? claim.key : name));
    const covers = claim.covers === "if its file is left out" ? isLeftOut : claim.covers;
    if (covers && version) {
      for (const { index, name } of entries) {
        const own = versionOf(name);
        if (own && isBefore(own, version)) add(index);
      }
    }
    if (claim.failed) {
      fault(
        `it has ${found[0]?.name ?? claim.key} as failed or unfinished, so a part of that may ` +
          `be applied. Mend the database, and settle that row with ${tool.name}`,
      );
    } else if (found.length > 1) {
      fault(`its row for ${claim.key} fits ${found.map(({ name }) => name).join(" and ")}`);
    } else if (found.length === 1) add(indexes[0]);
    else if (claim.covers !== "up to its number" && !isLeftOut) {
      fault(
        `its row for ${claim.key} matches no migration in the list. If a file was renamed or ` +
          "removed, put it back",
      );
    }
  }
  return account;
}

function groupedBy(
  entries: readonly Entry[],
  keyOf: (entry: Entry) => string | undefined,
): Map<string | undefined, Entry[]> {
  const groups = new Map<string | undefined, Entry[]>();
  for (const entry of entries) {
    const key = keyOf(entry);
    if (!groups.get(key)?.push(entry)) groups.set(key, [entry]);
  }
  return groups;
}

/** Drizzle goes by the time, and lets a file be edited. Two files may have the same text. */
function findDrizzles(
  { hash, when }: Claim,
  byHash: ReadonlyMap<string | undefined, Entry[]>,
  entries: readonly Entry[],
  { applied }: Account,
): Entry[] {
  const sameText = byHash.get(hash!) ?? [];
  const sameTime = (entry: Entry) => entry.origin?.when === when;
  const candidates = [sameText.filter(sameTime), sameText, entries.filter(sameTime)].flat();
  const entry = candidates.find(({ index }) => !applied.has(index)) ?? candidates[0];
  return entry ? [entry] : [];
}

function hashOf({ sql, origin }: Entry): string | undefined {
  if (origin?.hash !== undefined || sql === undefined) return origin?.hash;
  const hash = new Sha256();
  for (const byte of new TextEncoder().encode(sql)) hash.add(byte);
  return hash.finish();
}

/** A file's name as an entry has it. */
export function stemOf(path: string): string {
  return path.replace(/^.*[\\/]/, "").replace(/\.*(\.up)?\.(sql|[cm]?[jt]s)$/i, "").normalize();
}

function hasTitle({ name = "" }: Entry, { title }: Claim): boolean {
  const lettersOf = (text: string) => text.replace(/[^\p{L}\p{N}]/gu, "");
  const wanted = lettersOf(stemOf(title ?? ""));
  return wanted !== "" &&
    [name, name.replace(/^V?[\d._-]*(do\.)?/i, "")].some((text) => lettersOf(text) === wanted);
}

/** `1.02.0` is `[1n, 2n]`. Anything but numbers is no version. */
function versionFrom(text = ""): bigint[] | undefined {
  if (!/^\d+([._]\d+)*$/.test(text)) return undefined;
  const parts = text.split(/[._]/).map(BigInt);
  while (parts.length > 1 && parts.at(-1) === 0n) parts.pop();
  return parts;
}

function isBefore(a: bigint[], b: bigint[]): boolean {
  const at = b.findIndex((part, at) => part !== a[at]);
  return at >= 0 && (a[at] ?? -1n) < b[at];
}
