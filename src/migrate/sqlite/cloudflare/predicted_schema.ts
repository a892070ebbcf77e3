import type { Task } from "../../core/task.ts";
import { foldCase, nameOf, tokensOf } from "../../sql/tokenizer.ts";
import { type Change, changeOf, depthsOf, namesIn } from "../change.ts";
import { type ForeignKey, idOf, type SchemaObject, type SchemaView } from "../schema/catalogue.ts";

/** The schema as it will be at some point of a batch, worked out from the SQL alone. */
export class PredictedSchema implements SchemaView {
  readonly #objects = new Map<string, SchemaObject>();

  /** Starts from the names and the SQL in `sqlite_master`. */
  constructor(rows: readonly string[][]) {
    for (const [name, text] of rows) {
      const change = changeOf({ text, verb: "CREATE", offset: 0 });
      if (change) this.#create(change, name);
    }
  }

  get all(): SchemaObject[] {
    return [...this.#objects.values()];
  }

  get(name: string, kind = "TABLE"): SchemaObject | undefined {
    return this.#objects.get(idOf(name, kind));
  }

  usersOf(name: string): SchemaObject[] {
    return this.all.filter(({ sql }) => namesIn(sql!).has(name));
  }

  attachedTo(name: string): SchemaObject[] {
    return this.all.filter((it) => /index|trigger/.test(it.type) && foldCase(it.table) === name);
  }

  keysTo(name: string): ForeignKey[] {
    return this.all.flatMap(({ keys }) => keys).filter(({ parent }) => parent === name);
  }

  *update(): Task<void> {}

  apply(change: Change): void {
    const { action, kind, name, rest, renamedTo, text } = change;
    const object = this.#objects.get(idOf(name, kind));
    if (object === undefined) {
      return action === "CREATE" ? this.#create(change, lowerCase(name)) : undefined;
    }
    if (action === "ALTER" && rest[0] === "ADD") object.keys.push(...keysIn(text, object));
    if (action !== "DROP" && !renamedTo) return;
    this.#objects.delete(idOf(name, kind));
    for (const attached of kind === "TRIGGER" ? [] : this.attachedTo(name)) {
      if (renamedTo) Object.assign(attached, { table: renamedTo });
      else this.#objects.delete(idOf(foldCase(attached.name), attached.type));
    }
    if (!renamedTo) return;
    Object.assign(object, { name: lowerCase(renamedTo), table: lowerCase(renamedTo) });
    this.#objects.set(renamedTo, object);
    for (const key of this.keysTo(name)) Object.assign(key, { parent: renamedTo });
  }

  #create({ kind, name: id, text }: Change, name: string): void {
    const type = kind.toLowerCase() as SchemaObject["type"], tokens = tokensOf(text, "sqlite");
    const on = tokens.indexOf("ON") + 1;
    const table = /index|trigger/.test(type)
      ? nameOf(tokens[tokens[on + 1] === "." ? on + 2 : on] ?? "")
      : name;
    const object: SchemaObject = { row: 0, type, name, table, sql: text, keys: [] };
    if (type === "table") object.keys.push(...keysIn(text, object));
    this.#objects.set(idOf(id, kind), object);
  }
}

/** The foreign keys that a `CREATE TABLE` or an `ADD COLUMN` defines. Names are in folded case. */
function keysIn(sql: string, child: SchemaObject): ForeignKey[] {
  const tokens = tokensOf(sql, "sqlite"), depths = depthsOf(tokens);
  const listAt = (at: number) =>
    tokens[at] !== "("
      ? []
      : tokens.slice(at + 1, tokens.indexOf(")", at)).filter((it) => it !== ",").map(nameOf);
  return tokens.flatMap((token, at) => {
    if (token !== "REFERENCES" || at + 1 === tokens.length) return [];
    const isBorder = (token: string, index: number) =>
      depths[index] === depths[at] && /^([(,]|ADD|COLUMN)$/.test(token);
    const start = tokens.slice(0, at).findLastIndex(isBorder) + 1;
    const foreign = tokens.slice(0, at).indexOf("FOREIGN", start);
    const clause = tokens.slice(at + 2).join(" ").split("REFERENCES")[0];
    const actionOn = (event: string) =>
      new RegExp(`ON ${event} (CASCADE|SET \\w+)`).exec(clause)?.[1] ?? "NO ACTION";
    return {
      child,
      id: 0,
      parent: nameOf(tokens[at + 1]),
      from: foreign < 0 ? [nameOf(tokens[start])] : listAt(foreign + 2),
      to: listAt(at + 2),
      onDelete: actionOn("DELETE"),
      onUpdate: actionOn("UPDATE"),
      deferred: false,
    };
  });
}

/** For messages. SQLite ignores the case of ASCII letters only. */
function lowerCase(name: string): string {
  return name.replace(/[A-Z]/g, (letter) => letter.toLowerCase());
}
