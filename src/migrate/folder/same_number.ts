import { nameOf, tokensOf } from "../sql/tokenizer.ts";
import { dialectOf } from "./comments.ts";
import { cannotRead, readText } from "./files.ts";
import { isVersioned } from "./flyway.ts";
import type { Source } from "./names.ts";

const UNDOES = /^(down|downgrade|undo|rollback|revert|reverse|backwards?|teardown)$/;
const FILLER = /^(migration|script|sql|changes?|it|this|\d+)$/;
const REMOVES = /^(drop|remove|delete|uninstall)$/;
const MAKES = /^(up|upgrade|do|apply|forwards?|create|add|insert|install|setup)$/;
const DATABASE = /^(sqlite3?|postgres(ql)?|pg|psql|mysql|mariadb|mssql|oracle|cockroach(db)?)$/;
const COPY = /^( - copy| copy)?( \d+| ?\(\d+\))?$| \(.*(conflict|copy).*\)$/i;
const NAMES_AN_OBJECT = /^(TABLE|INDEX|VIEW|TRIGGER|TYPE|FUNCTION|SEQUENCE|SCHEMA|COLUMN)$/;
const BEFORE_THE_NAME = /^(IF|NOT|EXISTS|CONCURRENTLY|ONLY|COLUMN|CONSTRAINT)$/;

/**
 * Two branches that each add a migration leave two with one number, and both must run. This
 * refuses the pairs that are something else: a copy, a variant, or a migration and its undoing.
 */
export function checkSharedNumbers(folder: string, sources: readonly Source[]): void {
  const byNumber = new Map<string, Source[]>();
  for (const source of sources) {
    const key = source.number.parts.join();
    const earlier = byNumber.get(key) ?? [];
    for (const other of earlier) {
      const conflict = conflictOf(other, source) ?? conflictOf(source, other);
      if (!conflict) continue;
      const [a, b] = [other, source].map(({ nested, path, item }) => nested ? path : item);
      throw cannotRead(folder, `${a} and ${b} have the same number, and ${conflict}`);
    }
    byNumber.set(key, [...earlier, source]);
  }
}

function conflictOf(first: Source, second: Source): string | undefined {
  if (first.name === second.name) return "the same name. Remove one, or give it a later number";
  if (isVersioned(first)) {
    return "Flyway gives them no order. Give the one that is not yet applied a later number";
  }
  if (second.name.startsWith(first.name) && COPY.test(second.name.slice(first.name.length))) {
    return "one is named like a copy of the other. Remove it, or give it a later number";
  }
  const [a, b] = [wordsOf(first), wordsOf(second)];
  const differOnlyIn = (...kinds: RegExp[]) => {
    const rest = (words: string[]) => words.filter((word) => !kinds.some((k) => k.test(word)));
    return rest(a).join() === rest(b).join();
  };
  if (b.some((word) => DATABASE.test(word)) && differOnlyIn(DATABASE)) {
    return "seem to be for different databases. Give each database a folder of its own";
  }
  if (/\.up\.\w+$/i.test(second.item)) return undefined;
  const namedAsUndoing = b.some((word) => UNDOES.test(word))
    ? b.every((word) => UNDOES.test(word) || FILLER.test(word)) ||
      b.some((word) => a.includes(word))
    : b.some((word) => REMOVES.test(word)) && differOnlyIn(REMOVES, MAKES);
  if (!namedAsUndoing && !onlyDropsWhatIsMade(first, second)) return undefined;
  return `${second.item} looks like a down file. If one undoes the other, make it a file whose ` +
    "name ends in .down.sql, so that it never runs. If both are meant to run, end its name " +
    "in .up.sql";
}

function wordsOf({ name, number }: Source): string[] {
  return name.slice(number.text.length).toLowerCase().match(/[\p{L}\p{N}]+/gu) ?? [];
}

/** Whether the second makes nothing, and takes away something that the first makes or fills. */
function onlyDropsWhatIsMade(first: Source, second: Source): boolean {
  if (first.form === "module" || second.form !== "file") return false;
  const [up, down] = [first, second].map(({ path }) => changesIn(readText(path)));
  return down.made.size === 0 && [...down.dropped].some((name) => up.made.has(name));
}

function changesIn(sql: string): { made: Set<string>; dropped: Set<string> } {
  const made = new Set<string>(), dropped = new Set<string>();
  const tokens = tokensOf(sql, dialectOf(sql));
  const nameAfter = (at: number) => {
    const isPassed = (at: number) =>
      BEFORE_THE_NAME.test(tokens[at]) || tokens[at + 1] === "." || tokens[at] === ".";
    do at++; while (isPassed(at));
    return nameOf(tokens[at] ?? "");
  };
  let verb = "";
  for (const [at, token] of tokens.entries()) {
    if (at === 0 || tokens[at - 1] === ";") verb = token;
    if (token === "DROP") {
      dropped.add(nameAfter(NAMES_AN_OBJECT.test(tokens[at + 1]) ? at + 1 : at));
    } else if (token === "FROM" && tokens[at - 1] === "DELETE") dropped.add(`in ${nameAfter(at)}`);
    else if (token === "INTO" && verb === "INSERT") made.add(`in ${nameAfter(at)}`);
    else if (token === "ADD" || (verb === "CREATE" && NAMES_AN_OBJECT.test(token))) {
      made.add(nameAfter(at));
    }
  }
  return { made, dropped };
}
