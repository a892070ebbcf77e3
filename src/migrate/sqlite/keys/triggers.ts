import { quoteText } from "../../sql/names.ts";
import { foldCase, quoteName, unquote } from "../../sql/tokenizer.ts";
import type { ForeignKey } from "../schema/catalogue.ts";
import { hasParent } from "../schema/orphans.ts";
import type { Relation, Schema, UniqueKey } from "../schema/relations.ts";

/** A foreign key that can work, with the SQL that stands in for SQLite's enforcement of it. */
export class StandIn {
  readonly key: ForeignKey;
  /** The parent's columns, in folded case. */
  readonly to: readonly string[];
  readonly #number: number;
  readonly #parent: Relation;
  readonly #collations: readonly string[];
  readonly #defaults: readonly string[];
  readonly #child: string;
  /** The child's columns and the parent's, quoted. */
  readonly #from: readonly string[];
  readonly #to: readonly string[];

  private constructor(
    key: ForeignKey,
    number: number,
    parent: Relation,
    child: Relation,
    to: string[],
    index: UniqueKey,
  ) {
    this.key = key;
    this.to = to;
    this.#number = number;
    this.#parent = parent;
    this.#collations = to.map((name) => index.collations[index.columns.indexOf(name)]);
    this.#defaults = key.from.map((name) =>
      expressionOf(child.columns.get(foldCase(name))!.fallback)
    );
    this.#child = quoteName(key.child.name);
    this.#from = key.from.map(quoteName);
    this.#to = to.map(quoteName);
  }

  /** Undefined if the parent is missing, or has no such unique columns. */
  static of(key: ForeignKey, number: number, schema: Schema): StandIn | undefined {
    const parent = schema.get(foldCase(key.parent)), child = schema.get(foldCase(key.child.name));
    if (!parent || !child) return undefined;
    const primary = [...parent.columns.values()].filter((it) => it.primary > 0).sort((a, b) =>
      a.primary - b.primary
    );
    const to = (key.to.length > 0 ? key.to : primary.map(({ name }) => name)).map(foldCase);
    const index = parent.uniqueKeys.findLast(({ columns, definition }) =>
      definition === undefined && columns.length === to.length &&
      to.every((name) => columns.includes(name))
    );
    return index && to.length === key.from.length
      ? new StandIn(key, number, parent, child, to, index)
      : undefined;
  }

  /**
   * The triggers for a parent that goes or changes its key. SQLite fires the newest first, so the
   * children that are noted as suspects are those that the action has left.
   */
  onParent(restricts: boolean): string[] {
    const table = quoteName(this.#parent.name),
      match = this.#match((column) => valueIn("OLD", column));
    const changed = `WHEN NOT (${this.#same(this.#to, "OLD", "NEW")})`;
    const { onDelete, onUpdate } = this.key;
    return [
      `AFTER DELETE ON ${table} BEGIN ${this.#note("deleted", match)} END`,
      `AFTER UPDATE ON ${table} ${changed} BEGIN ${this.#note("changed", match)} END`,
      ...this.#act(onDelete, match, restricts).map((sql) =>
        `AFTER DELETE ON ${table} BEGIN ${sql}; END`
      ),
      ...this.#act(onUpdate, match, restricts, "NEW").map((sql) =>
        `AFTER UPDATE ON ${table} ${changed} BEGIN ${sql}; END`
      ),
    ];
  }

  /** The triggers that note a child which is written without its parent. */
  onChild(): string[] {
    const values = this.#from.map((column) => valueIn("NEW", column));
    const note =
      `INSERT INTO ${SUSPECTS} (cause, link, ${this.#slots}) SELECT 'changed', ${this.#number}, ${values}
      WHERE ${values.map((value) => `${value} IS NOT NULL`).join(" AND ")} AND NOT ${
        hasParent(this.#parent.name, this.to, values)
      };`;
    return [
      `AFTER INSERT ON ${this.#child} BEGIN ${note} END`,
      `AFTER UPDATE ON ${this.#child} WHEN NOT (${
        this.#same(this.#from, "OLD", "NEW")
      }) BEGIN ${note} END`,
    ];
  }

  /**
   * `REPLACE` fires no trigger for the rows that it removes. So the children of the rows that are
   * in the way are noted before a write, and acted on if the write then takes place.
   */
  onReplace(restricts: boolean): string[] {
    const table = quoteName(this.#parent.name);
    const collides = this.#parent.uniqueKeys.filter(({ columns }) => !columns.includes(null)).map((
      { columns, collations },
    ) =>
      columns.map((name, at) =>
        `way.${quoteName(name!)} = ${valueIn("NEW", quoteName(name!))} COLLATE ${
          quoteName(collations[at])
        }`
      ).join(" AND ")
    );
    const isChild = this.#match((column) => `+way.${column}`, "kid.");
    const isOld = this.#to.map((column) => `way.${column} IS ${valueIn("OLD", column)}`).join(
      " AND ",
    );
    const mine = `cause = 'in the way' AND link = ${this.#number}`;
    // A statement for each unique key: joined by OR, they would use no index.
    const before = (other: string) =>
      `DELETE FROM ${SUSPECTS} WHERE ${mine};` +
      collides.map((collision) =>
        `INSERT INTO ${SUSPECTS} (cause, link, ${this.#slots})
          SELECT DISTINCT 'in the way', ${this.#number}, ${
          this.#from.map((column) => `kid.${column}`)
        }
          FROM ${table} way CROSS JOIN ${this.#child} kid ON ${isChild} WHERE ${collision} ${other};`
      ).join("");

    // The new row may be its own child, and is not one of those that were there.
    const isNew = foldCase(this.key.parent) === foldCase(this.key.child.name)
      ? this.#to.map((column) => `${column} IS ${valueIn("NEW", column)}`).join(" AND ")
      : "0";
    const lost = `${this.#suspected(mine)} AND (${
      this.#match((column) => valueIn("NEW", column))
    } OR ${this.#orphaned}) AND NOT (${isNew})`;
    const after = [
      ...this.#act(this.key.onDelete, lost, restricts),
      `UPDATE ${SUSPECTS} SET cause = 'deleted' WHERE ${mine}`,
    ].join("; ");
    const any = `WHEN EXISTS (SELECT 1 FROM ${SUSPECTS} WHERE ${mine})`;
    return [
      `BEFORE INSERT ON ${table} BEGIN ${before("")} END`,
      `BEFORE UPDATE ON ${table} BEGIN ${before(`AND NOT (${isOld})`)} END`,
      `AFTER INSERT ON ${table} ${any} BEGIN ${after}; END`,
      `AFTER UPDATE ON ${table} ${any} BEGIN ${after}; END`,
    ];
  }

  /** A trigger never fires inside itself, so a cascade that comes back to a table needs this. */
  finishDelete(suspects: string): string[] {
    const mine = `cause = 'deleted' AND link = ${this.#number} AND ${suspects}`;
    return this.#act(
      this.key.onDelete,
      `${this.#suspected(mine)} AND ${this.#orphaned}`,
      false,
      undefined,
      "main.",
    );
  }

  /** A query that gives a row if a suspect still has no parent. */
  get violation(): string {
    const mine = `cause IN ('deleted', 'changed') AND link = ${this.#number}`;
    return `SELECT 1 FROM main.${this.#child} WHERE ${
      this.#suspected(mine)
    } AND ${this.#orphaned} LIMIT 1`;
  }

  /** What an action does to the children that match. `follows` is the row of an updated parent. */
  #act(action: string, match: string, restricts: boolean, follows?: "NEW", schema = ""): string[] {
    const child = schema + this.#child;
    if (action === "RESTRICT" && restricts) {
      return [`SELECT RAISE(ABORT, '${KEY_FAILED}') FROM ${child} WHERE ${match}`];
    }
    if (action === "RESTRICT" || action === "NO ACTION") return [];
    if (action === "CASCADE" && !follows) return [`DELETE FROM ${child} WHERE ${match}`];
    const value = (at: number) =>
      action === "CASCADE"
        ? valueIn("NEW", this.#to[at])
        : action === "SET NULL"
        ? "NULL"
        : this.#defaults[at];
    return [
      `UPDATE ${child} SET ${
        this.#from.map((column, at) => `${column} = ${value(at)}`)
      } WHERE ${match}`,
    ];
  }

  /** Whether a row of the child refers to a parent with these values. */
  #match(valueOf: (column: string) => string, child = ""): string {
    return this.#to.map((column, at) =>
      `${valueOf(column)} COLLATE ${quoteName(this.#collations[at])} = ${child}${this.#from[at]}`
    ).join(" AND ");
  }

  #same(columns: readonly string[], one: string, other: string): string {
    return columns.map((column) => `${one}.${column} IS ${other}.${column}`).join(" AND ");
  }

  #note(cause: string, match: string): string {
    return `INSERT INTO ${SUSPECTS} (cause, link, ${this.#slots})
      SELECT DISTINCT '${cause}', ${this.#number}, ${this.#from} FROM ${this.#child} WHERE ${match};`;
  }

  #suspected(condition: string): string {
    return `(${this.#from}) IN (SELECT ${this.#slots} FROM ${SUSPECTS} WHERE ${condition})`;
  }

  get #orphaned(): string {
    const values = this.#from.map((column) => `${this.#child}.${column}`);
    return `NOT ${hasParent(this.#parent.name, this.to, values)}`;
  }

  get #slots(): string {
    return this.#from.map((_, at) => `v${at}`).join();
  }
}

/** A table for the keys of children that may have no parent, each with why and of which link. */
export const SUSPECTS = "_evolvebox_suspects";
export const KEY_FAILED = "FOREIGN KEY constraint failed";

/** In a query of its own, so that a table named `old` or `new` cannot be taken for the row. */
function valueIn(row: "OLD" | "NEW", column: string): string {
  return `(SELECT ${row}.${column})`;
}

/** As a default, a bare or quoted name is a string. */
function expressionOf(fallback: string | null): string {
  if (fallback === null) return "NULL";
  const isName = /^(["`[]|(?!\d)[\w$\u0080-\uffff]+$)/.test(fallback) &&
    !/^(NULL|TRUE|FALSE|CURRENT_(DATE|TIME|TIMESTAMP))$/i.test(fallback);
  // An expression may end in a comment.
  return isName ? quoteText(unquote(fallback)) : `(${fallback}\n)`;
}
