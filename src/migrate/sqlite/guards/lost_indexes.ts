import { type Entry, label } from "../../core/entry.ts";
import type { Guard } from "../../core/guard.ts";
import { foldCase } from "../../sql/tokenizer.ts";
import { removesTable } from "../change.ts";
import { describeLoss } from "../compatibility/warnings.ts";
import type { SchemaObject, SchemaView } from "../schema/catalogue.ts";
import type { SqliteStep } from "../step.ts";

/** A table takes its indexes and triggers with it, and a rebuild can forget to make them again. */
export function warnOfLostIndexes(schema: SchemaView): Guard<SqliteStep> {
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
        .filter(({ attached }) => attached.length > 0);
      yield* work;
      if (before.length > 0) yield* schema.update();
      for (const { table, old, attached } of before) {
        if (schema.get(table) === old) continue;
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
