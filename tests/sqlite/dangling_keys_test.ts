// Tables come, go and are renamed. A model of where each key points says which runs leave one
// without the parent that it had.
import fc from "fast-check";
import { checkCompatibility, migrate } from "../../mod.ts";
import { memory } from "../support/databases.ts";
import { property } from "../support/property.ts";
import {
  assertListed,
  assertRolledBack,
  assertSameTexts,
  functionOf,
  listOf,
  oneOf,
  seed,
  upTo,
  writer,
} from "./support.ts";

const PARENTS = ["owner", "vet"], CHILDREN = ["pet", "toy"];

/** The model maps each table to its parent, or to null. A change that cannot be made gives no SQL. */
function create(tables, name, parent = null) {
  if (tables.has(name)) return "";
  tables.set(name, parent);
  const key = parent ? `, FOREIGN KEY (a, b) REFERENCES {${parent}}` : "";
  return `CREATE TABLE <${name}> (a, b, PRIMARY KEY (a, b) ${key});`;
}

function drop(tables, name) {
  return `DROP TABLE ${tables.delete(name) ? "IF~EXISTS?" : "IF EXISTS"} <${name}>;`;
}

function rename(tables, from, to) {
  if (!tables.has(from) || tables.has(to)) return "";
  tables.set(to, tables.get(from)).delete(from);
  for (const [name, parent] of tables) if (parent === from) tables.set(name, to);
  return `ALTER TABLE <${from}> RENAME TO {${to}};`;
}

const CHANGES = {
  createParent: (tables, n) => create(tables, PARENTS[n]),
  createChild: (tables, n, m) => create(tables, CHILDREN[n], PARENTS[m]),
  dropParent: (tables, n) => drop(tables, PARENTS[n]),
  dropChild: (tables, n) => drop(tables, CHILDREN[n]),
  renameParent: (tables, n) => rename(tables, PARENTS[n], PARENTS[1 - n]),
  renameChild: (tables, n) => rename(tables, CHILDREN[n], CHILDREN[1 - n]),
  renameFirst: (tables, n) =>
    rename(tables, PARENTS[n], "old") + create(tables, PARENTS[n]) + drop(tables, "old"),
  // A trigger may bear the name of a table that does not exist.
  createNamesake: (_, n) =>
    `CREATE TRIGGER IF NOT EXISTS {${PARENTS[n]}} AFTER INSERT ON other BEGIN SELECT 1; END;`,
};
const change = (...kinds) => fc.tuple(oneOf(...kinds), upTo(1), upTo(1));
const entry = fc.record({
  changes: listOf(change(...Object.keys(CHANGES), "dropParent", "createParent"), 1, 3),
  inFunction: oneOf(false, false, true),
});

/** The keys without a parent that `before` did not have so. A renamed child is still the same. */
function newlyDangling(before, after) {
  const dangling = (tables) => [...tables].filter(([, parent]) => parent && !tables.has(parent));
  return dangling(after).filter(([child, parent]) =>
    !dangling(before).some(([old, oldParent]) =>
      oldParent === parent && (old === child || (!after.has(old) && !before.has(child)))
    )
  );
}

/** Applies an entry to the model. Gives the entry, and the keys whose parent it drops. */
function follow(tables, { changes, inFunction }, write) {
  const before = new Map(tables), existed = new Set(tables.keys());
  const sql = changes.map(([kind, n, m]) => {
    if (kind === "renameFirst" && tables.has(PARENTS[n])) existed.add("old");
    const sql = CHANGES[kind](tables, n, m);
    for (const name of tables.keys()) existed.add(name);
    return sql;
  }).join(" ");
  // Of a function, only the start and the end are seen.
  const lost = newlyDangling(before, tables).filter(([child, parent]) =>
    inFunction
      ? before.has(parent) || before.has(before.get(child))
      : existed.has(parent) && /DROP/.test(sql)
  );
  return { entry: inFunction ? functionOf(write(sql)) : { sql: write(sql) }, lost };
}

property("a run may not end with a key to a table that it dropped", 30, [
  listOf(change("createParent", "createChild"), 2, 5),
  listOf(entry, 1, 3),
  oneOf("auto", "auto", "check", "keep", "off"),
  oneOf(true, false, false),
  seed,
], (start, entries, foreignKeys, checksToo, seed) => {
  const write = writer(seed), tables = new Map();
  const sql = write(start.map(([kind, n, m]) => CHANGES[kind](tables, n, m)).join(" "));
  const first = { sql: `CREATE TABLE other (x); ${sql}` }, atStart = new Map(tables);
  const steps = entries.map((entry) => follow(tables, entry, write));
  const list = [first, ...steps.map(({ entry }) => entry)];
  const describe = ([child, parent]) =>
    `a foreign key of ${write.nameOf(child)} refers to ${write.nameOf(parent)}`;

  using db = memory();
  if (checksToo) {
    assertSameTexts(
      checkCompatibility(db, list).filter(({ message }) => message.startsWith("a foreign key"))
        .map(({ index, message }) => `${index} ${message}`),
      steps.flatMap(({ lost }, at) =>
        lost.map((key) => `${at + 1} ${describe(key)}, which is dropped`)
      ),
    );
  }
  migrate(db, list, { to: 1 });
  const faults = newlyDangling(atStart, tables).flatMap((key) => {
    const index = 1 + steps.findLastIndex(({ lost }) => lost.some(([, name]) => name === key[1]));
    return index > 0 ? { index, text: `${describe(key)}, which migration ${index + 1} drops` } : [];
  });
  const run = () => migrate(db, list, { foreignKeys });
  if (faults.length === 0 || foreignKeys === "off") return void run();
  const fields = { code: "foreign-key", ...faults.length === 1 && { index: faults[0].index } };
  const advice = ["is renamed", "create the new", "drop its child", "share a commit", '"off"'];
  const error = assertRolledBack(db, run, fields, ...advice);
  assertListed(
    error,
    "Cannot commit the migrations: ",
    ". A foreign",
    faults.map(({ text }) => text),
  );
});
