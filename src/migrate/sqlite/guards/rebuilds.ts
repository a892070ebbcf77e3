// What a rebuild of a table can lose, or double.
import { type Entry, label } from "../../core/entry.ts";
import { entryError } from "../../core/failure.ts";
import { refusal } from "../../core/step.ts";
import type { Task } from "../../core/task.ts";
import { mentions } from "../../sql/names.ts";
import { nameOf, quoteName, tokensOf } from "../../sql/tokenizer.ts";
import { type Change, idOf, removesTable } from "../change.ts";
import type { Catalogue, SchemaObject } from "../schema/catalogue.ts";
import { columnsIn } from "../schema/definition.ts";
import type { SqliteStep } from "../step.ts";
import { acceptsBreaks } from "./compatibility.ts";
import type { SchemaContext, SqliteGuard } from "./mod.ts";

/** A table takes its indexes and triggers with it, and a rebuild can forget to make them again. */
export function watchRebuilds({ catalogue, found }: SchemaContext): SqliteGuard {
  /** By id. A later step may yet create one again, or drop it by name. */
  const atRisk = new Map<string, { entry: Entry; object: SchemaObject }>();

  /** The warning, if its table is there and it is not. */
  function lossOf(object: SchemaObject): string[] {
    const table = catalogue.get(object.table);
    if (table?.type !== "table" || catalogue.get(idOf(object))) return [];
    const loss = `table ${table.label} is made again without its ${object.type} ${object.label}`;
    return [`${loss}. Create that again, or drop it by name first`];
  }

  return {
    *around({ entry, changes, mayDropTable }, work) {
      const removed = changes.flatMap((it) => mayDropTable && removesTable(it) ? it.name : []);
      const before = (entry.opaque ? catalogue.all : catalogue.among(removed))
        .filter(({ type }) => type === "table")
        .map((old) => ({ old, attached: catalogue.attachedTo(old.name) }));
      yield* work;
      const changed = before.filter(({ old }) => catalogue.get(old.name) !== old);
      for (const { old } of changed) refuseOutdated(entry, old, catalogue.get(old.name));
      const attached = changed.flatMap((it) => it.attached).filter(({ sql }) => sql !== "");
      for (const object of attached) {
        const isNamed = entry.opaque && mentions(entry.text, object.label);
        if (!isNamed && !catalogue.get(idOf(object))) atRisk.set(idOf(object), { entry, object });
      }
      // One that is dropped by name is meant to go, and one that is made again is not lost.
      for (const it of changes) if (/DROP|CREATE/.test(it.action)) atRisk.delete(idOf(it));
      found.warnings.push(...attached.filter((it) => atRisk.has(idOf(it))).flatMap(lossOf));
    },
    get warnings() {
      return [...atRisk.values()].flatMap(({ entry, object }) =>
        lossOf(object).map((loss) => `In ${label(entry)}, ${loss}`)
      );
    },
  };
}

/** A rebuild that runs out of order knows nothing of the columns that were added ahead of it. */
function refuseOutdated(entry: Entry, old: SchemaObject, now: SchemaObject | undefined): void {
  if (now === undefined) return;
  const remedy = entry.undoes ? "Make it" : "Give it a later number, and make it";
  for (const { name = "a later entry", text } of entry.overtakenBy ?? []) {
    const kept = columnsIn(now.sql);
    const lost = columnsIn(old.sql).find((it) => !kept.includes(it) && mentions(text, it));
    if (!lost || !mentions(text, now.label)) continue;
    const reason = `its rebuild of ${now.label} would lose the column ${lost.toLowerCase()}, ` +
      `because ${name} has run ahead of it. ${remedy} keep that column`;
    throw entryError(entry, reason, { code: "history" });
  }
}

const STILL_HAS_ROWS = "still has the rows that this puts back, because here DROP TABLE does not " +
  'cascade. Remove the statement. If its rows are new ones, add the comment "-- evolvebox: breaking"';

/**
 * Where keys stay on, as under Wrangler, a careful rebuild copies the children aside and puts them
 * back after the parent's `DROP`. Here they never left, so that would double them.
 */
export function refuseRestoredRows(
  catalogue: Catalogue,
  failIf: (query: string, error: Error) => Task<void>,
): SqliteGuard {
  return {
    *aroundStatement(step, statement, work) {
      const change = step.mayDropTable && step.changeOf(statement);
      if (!change || !restores(step, change) || acceptsBreaks(step.entry)) return yield* work;
      yield* catalogue.update();
      const { label = "", sql = "", keys = [] } = catalogue.get(change.name) ?? {};
      const mendsClashes = /\b(IGNORE|REPLACE|CONFLICT)\b(?!\s*\()/i.test(change.text) &&
        /\b(PRIMARY|UNIQUE)\b/i.test(sql);
      if (keys.some(({ onDelete }) => onDelete === "CASCADE") && !mendsClashes) {
        const error = refusal(step.entry, change, `${label} ${STILL_HAS_ROWS}`);
        yield* failIf(`SELECT 1 FROM ${quoteName(change.name)} LIMIT 1`, error);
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
