// However a list is split into runs, it gives what SQLite itself makes of its entries one by one.
// The one exception is a REPLACE whose actions come back to a row that it writes or removes.
import { deepEqual, ok } from "node:assert/strict";
import fc from "fast-check";
import { migrate, MigrationError } from "../../mod.ts";
import { column, isFullRun, memory } from "../support/databases.ts";
import { parameters } from "../support/runs.ts";

const RUNS = 30;

const action = fc.constantFrom(
  "CASCADE",
  "CASCADE",
  "CASCADE",
  "SET NULL",
  "SET DEFAULT",
  "RESTRICT",
  "NO ACTION",
);
const clause = fc.tuple(action, action).map(([gone, changed]) =>
  `ON DELETE ${gone} ON UPDATE ${changed}`
);

/** A chain, a table that refers to itself, a cycle of two, a key of two columns, and triggers. */
function tablesOf(clauses: string[]) {
  return {
    owner: `(id INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT COLLATE NOCASE UNIQUE,
      best INTEGER REFERENCES pet ${clauses[0]}, UNIQUE (name, id))`,
    pet: `(id INTEGER PRIMARY KEY, owner INTEGER DEFAULT 1 REFERENCES owner ${clauses[1]},
      mother INTEGER REFERENCES pet ${clauses[2]}, touched INTEGER DEFAULT 0)`,
    toy: `(id PRIMARY KEY, pet REFERENCES pet ${clauses[3]}) WITHOUT ROWID`,
    card: `(id, name TEXT, FOREIGN KEY (id, name) REFERENCES owner (id, name) ${clauses[4]})`,
  };
}
type Tables = ReturnType<typeof tablesOf>;

const TRIGGERS = {
  pet:
    `CREATE TRIGGER touch AFTER UPDATE ON pet BEGIN UPDATE pet SET touched = touched + 1 WHERE id = NEW.id; END;
    CREATE TRIGGER mourn AFTER DELETE ON pet BEGIN INSERT INTO log VALUES ('pet ' || OLD.id); END;`,
  owner:
    "CREATE TRIGGER miss AFTER DELETE ON owner BEGIN INSERT INTO log VALUES ('owner ' || OLD.id); END;",
};
const ROWS = `INSERT INTO owner (name) VALUES ('a'), ('b'), ('c'), ('d');
  INSERT INTO pet (id, owner, mother) VALUES (1, 1, NULL), (2, 2, 1), (3, 2, 2), (4, 3, 3), (5, NULL, 4), (6, 3, 6);
  INSERT INTO toy VALUES (1, 2), (2, 5); INSERT INTO card VALUES (2, 'B'), (3, 'c');
  UPDATE owner SET best = 3 WHERE id = 4;`;

function startOf(tables: Tables): string {
  const creates = Object.entries(tables).map(([name, sql]) => `CREATE TABLE ${name} ${sql};`);
  return `${creates.join("")} CREATE TABLE log (x); ${TRIGGERS.pet} ${TRIGGERS.owner} ${ROWS}`;
}

const id = fc.integer({ min: 1, max: 6 });
const write = fc.tuple(id, id, fc.constantFrom("a", "B", "c", "x", "y")).chain(([m, n, name]) =>
  fc.constantFrom(
    `DELETE FROM owner WHERE id >= ${m}`,
    `DELETE FROM owner WHERE id = ${m}`,
    `WITH it (id) AS (VALUES (${m})) DELETE FROM main.pet WHERE id IN it`,
    `DELETE FROM owner; INSERT INTO owner (name) VALUES ('${name}')`,
    `INSERT OR IGNORE INTO owner (name) VALUES ('${name}')`,
    `INSERT OR IGNORE INTO pet (id, owner, mother) VALUES (${m + 6}, ${n}, ${m + 7}), (${
      m + 7
    }, NULL, NULL)`,
    `UPDATE owner SET id = id + 10 WHERE id = ${m}`,
    `UPDATE OR IGNORE owner SET name = '${name}' WHERE id = ${m}`,
    `UPDATE pet SET id = ${n + 20} WHERE id = ${m}`,
    `UPDATE toy SET pet = ${m}`,
    `REPLACE INTO owner (id, name) VALUES (${m}, '${name}')`,
    `UPDATE OR REPLACE owner SET name = '${name}' WHERE id = ${m}`,
    `INSERT INTO owner (name) VALUES ('${name}') ON CONFLICT (name) DO UPDATE SET id = ${n + 30}`,
    "INSERT INTO log SELECT 'count ' || count(*) FROM pet",
  )
);
const writes = fc.array(write, { minLength: 1, maxLength: 2 }).map((all) => `${all.join("; ")};`);

/** Each has its SQL, and if that differs, what plain SQLite must be told to the same end. */
function entryOf(tables: Tables) {
  const rebuild = (name: "owner" | "pet") =>
    `CREATE TABLE fresh ${tables[name]}; INSERT INTO fresh SELECT * FROM ${name};
    DROP TABLE ${name}; ALTER TABLE fresh RENAME TO ${name}; ${TRIGGERS[name]}`;
  const byHand = (name: "owner" | "pet") =>
    `PRAGMA foreign_keys = OFF; CREATE TEMP TABLE counters AS SELECT * FROM sqlite_sequence; ${
      rebuild(name)
    }
    UPDATE sqlite_sequence SET seq = max(seq, (SELECT seq FROM counters)); DROP TABLE counters;`;
  const name = fc.constantFrom("owner" as const, "pet" as const);
  return fc.oneof(
    { weight: 5, arbitrary: writes.map((sql) => ({ sql })) },
    fc.constant({ sql: "CREATE TABLE junk (x); DROP TABLE junk" }),
    fc.constantFrom(
      { sql: "PRAGMA recursive_triggers = ON; PRAGMA case_sensitive_like = ON" },
      { sql: "INSERT INTO log SELECT 'a' LIKE 'A'" },
      {
        sql:
          "CREATE TEMP TABLE log (x); CREATE TEMP TRIGGER spy AFTER DELETE ON main.pet BEGIN DELETE FROM card; END",
      },
    ),
    fc.tuple(name, fc.boolean()).map(([name, inFunction]) => ({
      sql: rebuild(name),
      plain: byHand(name),
      inFunction,
    })),
    fc.tuple(name, id).map(([name, m]) => {
      const first = `DELETE FROM toy; DELETE FROM card; DELETE FROM owner WHERE id = ${m};`;
      return {
        sql: `${first} PRAGMA foreign_keys = OFF; ${rebuild(name)}`,
        plain: first + byHand(name),
        checkedAtEnd: true,
      };
    }),
  );
}

function contents(db) {
  return ["owner", "pet", "toy", "card", "log", "sqlite_sequence"].map((name) =>
    db.prepare(`SELECT * FROM main.${name}`).all().map((row) => JSON.stringify(row)).sort()
  ).concat([column(db, "SELECT name FROM sqlite_master ORDER BY name")]);
}

/** Puts a connection back as a new one would be. */
function reconnect(db) {
  db.exec(
    `DROP TABLE IF EXISTS temp.log; DROP TRIGGER IF EXISTS temp.spy; DROP TABLE IF EXISTS temp.counters;
    PRAGMA foreign_keys = ON; PRAGMA recursive_triggers = OFF; PRAGMA case_sensitive_like = OFF`,
  );
}

/** Whether SQL has a REPLACE that deletes the best pet of an owner whom it writes or removes. */
function comesBack(open, sql: string): boolean {
  if (!sql.includes("REPLACE")) return false;
  using db = open();
  let bests = [], found = false;
  db.function("lose", (pet) => Number(found ||= bests.includes(pet)));
  db.exec("CREATE TEMP TRIGGER watch BEFORE DELETE ON main.pet BEGIN SELECT lose(OLD.id); END");
  try {
    for (const statement of sql.split("; ")) {
      const rows = `id = ${/\d+/.exec(statement)} OR name = ${/'.'/.exec(statement)}`;
      bests = statement.includes("REPLACE")
        ? column(db, `SELECT best FROM owner WHERE ${rows}`)
        : [];
      db.exec(statement);
    }
  } catch (error) {
    ok(/constraint failed/.test(error.message), error);
  }
  return found;
}

Deno.test("a REPLACE whose actions come back to its row is like SQLite's only by itself", () => {
  const tables = tablesOf(["SET NULL", ...Array(4).fill("CASCADE")].map((it) => `ON DELETE ${it}`));
  // Owner 2 is in the way, and takes the best pet of owner 4 along.
  const sql = "UPDATE OR REPLACE owner SET name = 'b' WHERE id = 4";
  ok(comesBack(() => memory(startOf(tables)), sql));
  const [each, once] = (["each", "once"] as const).map((commit) => {
    using db = memory(startOf(tables));
    migrate(db, [{ sql }, { sql: "DROP TABLE IF EXISTS junk" }], { commit });
    return contents(db);
  });
  using plain = memory(startOf(tables) + sql);
  deepEqual(each, contents(plain));
  // SQLite writes the row after the action, and so gives it back a pet that is gone.
  deepEqual(column(plain, "SELECT best FROM owner WHERE id = 4"), [3]);
  plain.exec("UPDATE owner SET best = NULL WHERE id = 4");
  deepEqual(once, contents(plain));
});

Deno.test("any split of a list gives what SQLite makes of its entries one by one", () => {
  const reached = new Set<string>();
  const cases = fc.array(clause, { minLength: 5, maxLength: 5 }).map(tablesOf).chain((tables) =>
    fc.tuple(
      fc.constant(tables),
      fc.array(entryOf(tables), { minLength: 2, maxLength: 7, size: "max" }),
    )
  );
  const property = fc.property(
    cases,
    fc.array(fc.nat(6), { maxLength: 2 }),
    ([tables, entries], stops) => {
      const start = startOf(tables);
      // The list is those that SQLite takes. One that it refuses must fail in a shared run too.
      const taken = [];
      let refused;
      const replay = () => {
        const db = memory(start);
        for (const { sql, plain } of taken) db.exec(plain ?? sql), reconnect(db);
        return db;
      };
      let plain = replay();
      for (const entry of entries) {
        if (comesBack(replay, entry.sql)) continue;
        try {
          plain.exec(entry.plain ?? entry.sql);
          reconnect(plain);
          taken.push(entry);
        } catch {
          if (!entry.checkedAtEnd) refused ??= [...taken, entry];
          plain.close();
          plain = replay();
        }
      }
      const expected = contents(plain);
      plain.close();

      const listOf = (entries) =>
        [...entries, { sql: "DROP TABLE IF EXISTS junk" }]
          .map(({ sql, inFunction }) => inFunction ? (db) => db.exec(sql) : { sql });
      const list = listOf(taken);
      for (const [targets, commit] of [[[], "once"], [[], "each"], [stops, "once"]] as const) {
        using db = memory(start);
        for (const to of [...targets.map((stop) => stop % list.length), list.length]) {
          migrate(db, list, { to, commit });
          reconnect(db);
        }
        deepEqual({ commit, targets, found: contents(db) }, { commit, targets, found: expected });
      }
      if (expected[4].some((line) => line.includes("pet"))) reached.add("a pet is deleted");
      if (refused === undefined) return;
      using db = memory(start);
      try {
        migrate(db, listOf(refused));
      } catch (error) {
        ok(error instanceof MigrationError, error);
        deepEqual([error.code, error.index], ["failed", refused.length - 1], error);
        return void reached.add("an entry is refused");
      }
      ok(false, `SQLite refuses ${refused.at(-1).sql}`);
    },
  );
  fc.assert(property, parameters(RUNS));
  if (isFullRun(RUNS)) deepEqual(reached.size, 2);
});
