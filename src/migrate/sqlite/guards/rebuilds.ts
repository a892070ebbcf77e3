import { type Entry, label } from "../../core/entry.ts";
import { entryError } from "../../core/failure.ts";
import type { Guard } from "../../core/guard.ts";
import { namePattern } from "../../sql/names.ts";
import { foldCase, nameOf, tokensOf } from "../../sql/tokenizer.ts";
import { depthsOf, removesTable } from "../change.ts";
import { describeLoss } from "../compatibility/warnings.ts";
import type { SchemaObject, SchemaView } from "../schema/catalogue.ts";
import type { SqliteStep } from "../step.ts";

/** A table takes its indexes and triggers with it, and a rebuild can forget to make them again. */
export function watchRebuilds(schema: SchemaView): Guard<SqliteStep> {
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
    const mentions = (word: string) => new RegExp(namePattern(word), "i").test(text);
    const kept = columnsOf(now);
    const lost = columnsOf(old).find((it) => !kept.includes(it) && mentions(it));
    if (!lost || !mentions(now.name)) continue;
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
