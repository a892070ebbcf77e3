import type { SqlMigration } from "../../migrate/mod.ts";
import type { Dialect } from "../../migrate/sql/tokenizer.ts";

/** A place to build databases that are thrown away. */
export interface Scratch {
  readonly dialect: Dialect;
  /** Applies a list to an empty database. */
  build(list: readonly SqlMigration[]): Promise<Built>;
  /** What a migration does that no dump would show, if anything. */
  cannotHold?(sql: string): string | undefined;
}

/** What a list has built. */
export interface Built {
  /** SQL that builds it again. */
  readonly sql: string;
  /** Its parts, such as "rows of pet", each as a text to compare. */
  readonly parts: ReadonlyMap<string, string>;
}

/** The parts in which two databases differ, other than in text that matches `ignored`. */
export function differences(a: Built, b: Built, ignored?: RegExp): string[] {
  const textOf = ({ parts }: Built, part: string) => parts.get(part)?.replace(ignored ?? "", "");
  const all = new Set([...a.parts.keys(), ...b.parts.keys()]);
  return [...all].filter((part) => textOf(a, part) !== textOf(b, part));
}
