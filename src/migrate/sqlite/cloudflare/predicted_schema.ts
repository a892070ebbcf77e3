import type { Task } from "../../core/task.ts";
import type { Statement } from "../../sql/statements.ts";
import { lowerCase, nameOf, tokensOf } from "../../sql/tokenizer.ts";
import { addedColumn, type Change, idOf } from "../change.ts";
import { Catalogue, objectOf, type SchemaObject } from "../schema/catalogue.ts";
import { type ForeignKey, keysIn } from "../schema/definition.ts";
import type { SqliteStep } from "../step.ts";

/** The schema as it will be at some point of a batch. It is read once, and then follows the SQL. */
export class PredictedSchema extends Catalogue {
  override *aroundStatement(step: SqliteStep, statement: Statement, work: Task<void>): Task<void> {
    yield* work;
    const change = step.changeOf(statement);
    if (change?.action === "DROP") this.forgetTouched(change);
    if (change?.action === "ALTER") {
      for (const object of this.forgetTouched(change)) this.add(altered(object, change));
    }
    if (change?.action === "CREATE" && !this.get(idOf(change))) {
      const { type, name, text } = change, row = (this.all.at(-1)?.row ?? 0) + 1;
      this.add(objectOf(row, type, lowerCase(name), tableOf(change), text));
    }
  }
}

function tableOf({ type, name, text }: Change): string {
  if (type === "table" || type === "view") return name;
  const tokens = tokensOf(text, "sqlite"), on = tokens.indexOf("ON") + 1;
  return nameOf(tokens[tokens[on + 1] === "." ? on + 2 : on] ?? "");
}

/** An object with the names and keys that an `ALTER TABLE` gives it. Its SQL stays as it was. */
function altered(object: SchemaObject, change: Change): SchemaObject {
  const { name, renamedTo } = change;
  const isTarget = idOf(object) === name;
  if (!renamedTo) return isTarget ? { ...object, keys: alteredKeys(object.keys, change) } : object;
  const label = lowerCase(renamedTo);
  const keys = object.keys.map((key) => ({
    ...key,
    ...isTarget && { child: renamedTo },
    ...key.parent === name && { parent: renamedTo, parentLabel: label },
  }));
  const table = object.table === name ? renamedTo : object.table;
  return { ...object, table, keys, ...isTarget && { name: renamedTo, label } };
}

/** A table's keys after one of its columns is added, dropped or renamed. */
function alteredKeys(keys: readonly ForeignKey[], change: Change): ForeignKey[] {
  const { name, rest: [verb], text } = change;
  if (verb === "ADD") return [...keys, ...keysIn(addedColumn(change), name)];
  const [old, , last] = tokensOf(text, "sqlite").slice(-3).map(nameOf);
  if (verb === "DROP") return keys.filter(({ from }) => from[0] !== last);
  return keys.map((key) => ({ ...key, from: key.from.map((it) => it === old ? last : it) }));
}
