import { quoteText } from "../../sql/names.ts";
import { quoteName, unquote } from "../../sql/tokenizer.ts";
import { changesChildren, type ForeignKey } from "../schema/definition.ts";
import { hasParent } from "../schema/orphans.ts";
import { type Column, type Schema, targetOf } from "../schema/relations.ts";

/** A table for the keys of children that may have no parent, each with why and of which key. */
export const SUSPECTS = "_evolvebox_guard_suspects";
export const KEY_FAILED = "FOREIGN KEY constraint failed";

/** The SQL that does SQLite's work for one foreign key. A trigger is given from its timing on. */
export interface EmulatedKey {
  /** With the parent's columns filled in. */
  readonly key: ForeignKey;
  /** The trigger that notes a child which is written without its parent. */
  onChild(event: string): string;
  /** The triggers for a parent that goes or changes its key. */
  onParent(event: string, restricts: boolean, mayLoop: boolean): string[];
  /** The triggers for a parent that a `REPLACE` removes, which fires no trigger of its own. */
  onReplace(event: string, restricts: boolean): string[];
  /** A trigger never fires inside itself, so a cascade that comes back to a table needs this. */
  finishDelete(afterSuspect: number): string[];
  /** A query that gives a row if a suspect still has no parent. */
  violation(): string;
}

/** Undefined if the parent is missing, or has no such unique columns. */
export function emulateKey(
  key: ForeignKey,
  number: number,
  schema: Schema,
): EmulatedKey | undefined {
  const parent = schema.get(key.parent), child = schema.get(key.child)!;
  if (!parent) return undefined;
  const to = targetOf(key, parent);
  const index = parent.uniqueKeys.findLast(({ parts, definition }) =>
    !definition && parts.length === to.length &&
    to.every((it) => parts.some(({ name }) => name === it))
  );
  if (!index || to.length !== key.from.length) return undefined;

  const [parents, children] = [parent.label, child.label].map(quoteName);
  const [keyColumns, from] = [to, key.from].map((names) => names.map(quoteName));
  const indexParts = to.map((it) => index.parts.find(({ name }) => name === it)!);
  const collations = indexParts.map(({ collation }) => quoteName(collation));
  const slots = from.map((_, at) => `v${at}`);
  const orphaned = `NOT ${hasParent(parent.name, to, from.map((it) => `${children}.${it}`))}`;
  const suspected = (condition: string) =>
    `(${from}) IN (SELECT ${slots} FROM ${SUSPECTS} WHERE link = ${number} AND ${condition})`;
  const note = (cause: string, rows: string) =>
    `INSERT INTO ${SUSPECTS} (cause, link, ${slots}) SELECT DISTINCT '${cause}', ${number}, ${rows}`;
  /** Whether a row of the child refers to a parent with these values. */
  const refersTo = (valueOf: (column: string) => string, row = "") =>
    all(keyColumns, (it, at) => `${valueOf(it)} COLLATE ${collations[at]} = ${row}${from[at]}`);

  /** What the key's action for a `DELETE` or an `UPDATE` does to the children that match. */
  function act(event: string, match: string, restricts: boolean, table = children): string[] {
    const action = event === "UPDATE" ? key.onUpdate : key.onDelete;
    if (action === "RESTRICT" && restricts) {
      return [`SELECT RAISE(ABORT, '${KEY_FAILED}') FROM ${table} WHERE ${match}`];
    }
    if (!changesChildren(action)) return [];
    if (action === "CASCADE" && event === "DELETE") return [`DELETE FROM ${table} WHERE ${match}`];
    const reset = (name: string) =>
      action === "SET NULL" ? "NULL" : defaultOf(child.columns.get(name)!);
    const values = action === "CASCADE" ? keyColumns.map(inNew) : key.from.map(reset);
    return [`UPDATE ${table} SET ${from.map((it, at) => `${it} = ${values[at]}`)} WHERE ${match}`];
  }

  return {
    key: { ...key, to },
    onChild(event) {
      const values = from.map(inNew), given = all(values, (value) => `${value} IS NOT NULL`);
      const rows = `${values} WHERE ${given} AND NOT ${hasParent(parent.name, to, values)}`;
      return after(event, children, from, note("changed", rows));
    },
    onParent(event, restricts, mayLoop) {
      if (event === "INSERT") return [];
      const match = refersTo(inOld), rows = `${from} FROM ${children} WHERE ${match}`;
      const leavesNone = event === "DELETE" && key.onDelete === "CASCADE" && !mayLoop;
      // SQLite fires the newest first, so the suspects are the children that the action has left.
      return [
        ...leavesNone ? [] : [note(event === "UPDATE" ? "changed" : "deleted", rows)],
        ...act(event, match, restricts),
      ].map((body) => after(event, parents, keyColumns, body));
    },
    // The children of the rows in the way are noted before a write, and acted on if it takes place.
    onReplace(event, restricts) {
      if (event === "DELETE") return [];
      const mine = `cause = 'in the way' AND link = ${number}`;
      const joined = `${from.map((it) => `kid.${it}`)} FROM ${parents} way
        CROSS JOIN ${children} kid ON ${refersTo((it) => `+way.${it}`, "kid.")}`;
      const isOld = event === "UPDATE" && all(keyColumns, (it) => `way.${it} IS ${inOld(it)}`);
      // A statement for each unique key: joined by OR, they would use no index.
      const notes = parent.uniqueKeys.flatMap(({ parts }) => {
        if (parts.some(({ name }) => name === null)) return [];
        const collides = all(
          parts.map(({ name }) => quoteName(name!)),
          (it, at) => `way.${it} = ${inNew(it)} COLLATE ${quoteName(parts[at].collation)}`,
        );
        return note("in the way", `${joined} WHERE ${collides} AND NOT (${isOld || 0});`);
      });
      // The new row may be its own child, and is not one of those that were there.
      const isNew = parent === child && all(keyColumns, (it) => `${it} IS ${inNew(it)}`);
      const lost = `(${refersTo(inNew)} OR ${orphaned}) AND NOT (${isNew || 0})`;
      const match = `${suspected(mine)} AND ${lost}`;
      const action = act("DELETE", match, restricts).map((it) => `${it};`);
      return [
        `BEFORE ${event} ON ${parents}
          BEGIN DELETE FROM ${SUSPECTS} WHERE ${mine}; ${notes.join("")} END`,
        `AFTER ${event} ON ${parents} WHEN EXISTS (SELECT 1 FROM ${SUSPECTS} WHERE ${mine})
          BEGIN ${action} UPDATE ${SUSPECTS} SET cause = 'deleted' WHERE ${mine}; END`,
      ];
    },
    finishDelete(seen) {
      const match = `${suspected(`cause = 'deleted' AND rowid > ${seen}`)} AND ${orphaned}`;
      return act("DELETE", match, false, `main.${children}`);
    },
    violation: () =>
      `SELECT 1 FROM main.${children}
        WHERE ${suspected("cause IN ('deleted', 'changed')")} AND ${orphaned} LIMIT 1`,
  };
}

/** A trigger, which for an update fires only if one of the columns changes. */
function after(event: string, table: string, columns: readonly string[], body: string): string {
  const when = `WHEN NOT (${all(columns, (it) => `OLD.${it} IS NEW.${it}`)})`;
  return `AFTER ${event} ON ${table} ${event === "UPDATE" ? when : ""} BEGIN ${body}; END`;
}

function all(items: readonly string[], condition: (item: string, at: number) => string): string {
  return items.map(condition).join(" AND ");
}

// Each is a query of its own, so that a table named `old` or `new` cannot be taken for the row.
const inOld = (column: string) => `(SELECT OLD.${column})`;
const inNew = (column: string) => `(SELECT NEW.${column})`;

/** As a default, a bare or quoted name is a string. */
function defaultOf({ fallback }: Column): string {
  const isName = /^(["`[]|(?!\d)[\w$\u0080-\uffff]+$)/.test(fallback) &&
    !/^(NULL|TRUE|FALSE|CURRENT_(DATE|TIME|TIMESTAMP))$/i.test(fallback);
  // An expression may end in a comment.
  return isName ? quoteText(unquote(fallback)) : `(${fallback}\n)`;
}
