// What a rebuild of a table can lose, or double.
import { type Entry, label } from "../../core/entry.ts";
import { entryError } from "../../core/failure.ts";
import { refusal } from "../../core/step.ts";
import type { Task } from "../../core/task.ts";
import { mentions } from "../../sql/names.ts";
import { foldCase, nameOf, quoteName, tokensOf } from "../../sql/tokenizer.ts";
import { type Change, depthsOf, removesTable } from "../change.ts";
import type { SchemaObject, SchemaView } from "../schema/catalogue.ts";
import type { SqliteStep } from "../step.ts";
import { describeLoss } from "../warnings.ts";
import { acceptsBreaks } from "./compatibility.ts";
import type { SqliteGuard } from "./mod.ts";

/** A table takes its indexes and triggers with it, and a rebuild can forget to make them again. */
export function watchRebuilds(schema: SchemaView): SqliteGuard {
  const warnings: string[] = [];
  /** By kind and name. A later step may yet create one again, or drop it by name. */
  const atRisk = new Map<string, { entry: Entry; object: SchemaObject; table: string }>();
  return {
    warnings,
    *around({ entry, changes, mayDropTable }, work) {
      if (mayDropTable) yield* schema.update();
      const removed = entry.opaque ? schema.all : changes.filter(removesTable);
      const before = (mayDropTable ? removed : []).map(({ name }) => foldCase(name))
        .map((table) => ({ table, old: schema.get(table), attached: schema.attachedTo(table) }))
        .filter(({ attached }) => attached.length > 0 || entry.overtakenBy?.length);
      yield* work;
      if (before.length > 0) yield* schema.update();
      for (const { table, old, attached } of before) {
        const now = schema.get(table);
        if (now === old) continue;
        if (old && now) refuseOutdated(entry, old, now);
        for (const object of attached) {
          const name = foldCase(object.name),
            isNamed = entry.opaque && foldCase(entry.text).includes(name);
          if (object.sql === null || isNamed || schema.get(name, object.type)) continue;
          atRisk.set(`${object.type.toUpperCase()} ${name}`, { entry, object, table });
        }
      }
      // One that is dropped by name is meant to go, and one that is made again is not lost.
      for (const { kind, name, action } of changes) {
        if (action === "DROP" || action === "CREATE") atRisk.delete(`${kind} ${name}`);
      }
    },
    *check() {
      if (atRisk.size > 0) yield* schema.update();
      for (const { entry, object, table } of atRisk.values()) {
        const now = schema.get(table);
        if (now?.type !== "table" || schema.get(foldCase(object.name), object.type)) continue;
        warnings.push(`In ${label(entry)}, ${describeLoss(now.name, object.type, object.name)}`);
      }
    },
  };
}

/** A rebuild that runs out of order knows nothing of the columns that were added ahead of it. */
function refuseOutdated(entry: Entry, old: SchemaObject, now: SchemaObject): void {
  const remedy = entry.undoes ? "Make it" : "Give it a later number, and make it";
  for (const { name = "a later entry", text } of entry.overtakenBy ?? []) {
    const kept = columnsOf(now);
    const lost = columnsOf(old).find((it) => !kept.includes(it) && mentions(text, it));
    if (!lost || !mentions(text, now.name)) continue;
    const reason = `its rebuild of ${now.name} would lose the column ${lost.toLowerCase()}, ` +
      `because ${name} has run ahead of it. ${remedy} keep that column`;
    throw entryError(entry, reason, { code: "history" });
  }
}

/** Read from the text, because on D1 the database cannot be asked in the middle of a batch. */
function columnsOf({ sql }: SchemaObject): string[] {
  const tokens = tokensOf(sql ?? "", "sqlite"), depths = depthsOf(tokens);
  return tokens.filter((_, at) => depths[at - 1] === 1 && /^[(,]$/.test(tokens[at - 1]))
    .filter((token) => !/^(CONSTRAINT|PRIMARY|UNIQUE|CHECK|FOREIGN)$/.test(token)).map(nameOf);
}

const STILL_HAS_ROWS = "still has the rows that this puts back, because here DROP TABLE does not " +
  'cascade. Remove the statement. If its rows are new ones, add the comment "-- evolvebox: breaking"';

/**
 * Where keys stay on, as under Wrangler, a careful rebuild copies the children aside and puts them
 * back after the parent's `DROP`. Here they never left, so that would double them.
 */
export function refuseRestoredRows(
  schema: SchemaView,
  failIf: (query: string, error: Error) => Task<void>,
): SqliteGuard {
  return {
    *aroundStatement(step, statement, work) {
      const change = step.mayDropTable && step.changeOf(statement);
      if (!change || !restores(step, change) || acceptsBreaks(step.entry)) return yield* work;
      yield* schema.update();
      const { name = "", sql, keys = [] } = schema.get(change.name) ?? {};
      const mendsClashes = /\b(IGNORE|REPLACE|CONFLICT)\b(?!\s*\()/i.test(change.text) &&
        /\b(PRIMARY|UNIQUE)\b/i.test(sql ?? "");
      if (keys.some(({ onDelete }) => onDelete === "CASCADE") && !mendsClashes) {
        const error = refusal(step.entry, change, `${name} ${STILL_HAS_ROWS}`);
        yield* failIf(`SELECT 1 FROM ${quoteName(name)} LIMIT 1`, error);
      }
      yield* work;
    },
  };
}

/** Whether it fills a table from its own copy, with only another table dropped in between. */
function restores(step: SqliteStep, { action, name, text, offset }: Change): boolean {
  if (action !== "INSERT" || !/\bSELECT\b/i.test(text)) return false;
  const [source, ...rest] = namesAfterFrom(text);
  // A query that looks at the table again can leave out what is there.
  if (source === undefined || rest.includes(name)) return false;
  const before = step.changes.filter((it) => it.offset < offset);
  const saved = before.findIndex((it) => it.name === source && namesAfterFrom(it.text)[0] === name);
  const emptied = before.slice(saved).filter((it) => removesTable(it) || it.action === "DELETE");
  return saved >= 0 && emptied.some(removesTable) && !emptied.some((it) => it.name === name);
}

function namesAfterFrom(sql: string): string[] {
  const tokens = tokensOf(sql, "sqlite");
  return tokens.filter((_, at) => /^(FROM|JOIN)$/.test(tokens[at - 1])).map(nameOf);
}
