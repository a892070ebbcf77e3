// The store, against plain arrays. The model's state maps a set's name to its fields and its rows.
import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import fc from "fast-check";
import * as store from "../../mod.ts";
import { column, isFullRun, pragma } from "../support/databases.ts";
import { CHUNK_SIZE, rowsOf, SETS, watched } from "./support.ts";
import { plain, show } from "../reference/values.ts";
import { oneOf } from "../support/rows.ts";
import { parameters } from "../support/runs.ts";
import { Descriptors } from "../model/descriptors.ts";
import { Random } from "../model/random.ts";
import { dirtyAllocator, inputOf, randomValue, storableType, TARGETS } from "./stored_values.ts";

const { Box, migrate, t } = store;
const RUNS = 30;
const NAMES = ["a", "it's"];
/** A record with this field fills a third of a chunk. */
const BULK = { kind: "chars", size: CHUNK_SIZE / 3 | 0, terminated: true };
const INTERRUPTED = /^\s*(SELECT|INSERT|UPDATE|DELETE|CREATE|COMMIT)/;

let worlds = 0;

class World {
  /** Two connections to one database. */
  connections = [0, 1].map(() => new DatabaseSync(`file:/model_${worlds}?vfs=memdb`));
  /** For each connection, the handles that it has opened, by the name of their set. */
  handles = [new Map(), new Map()];
  sets = new Map();
  log = [];
  list = [];
  descriptors = new Descriptors();
  fields = 0;
  /** How many more statements run before one fails. */
  fuse = Infinity;

  constructor(pool, seen) {
    this.pool = pool;
    this.seen = seen;
    this.interrupted = this.connections.map((db) =>
      watched(db, (sql) => {
        if (INTERRUPTED.test(sql) && this.fuse-- === 0) throw new Error("interrupted");
      })
    );
    this.use(0);
    this.real.exec("CREATE TABLE log (entry)");
    worlds++;
  }

  use(connection) {
    this.real = this.connections[connection];
    this.db = this.interrupted[connection];
    this.opened = this.handles[connection];
  }

  newFields(random, count) {
    const typeOf = () => random.chance(20) ? BULK : random.pick(this.pool);
    return Array.from({ length: count }, () => [`f${this.fields++}`, typeOf()]);
  }

  typeOf(fields) {
    return t.struct(mapped(fields, (type) => this.descriptors.of(type)));
  }

  /** Runs a call that a statement may interrupt, and says whether it ran to its end. */
  survives(random, call) {
    this.fuse = random.chance(30) ? random.below(24) : Infinity;
    try {
      call();
      return true;
    } catch (error) {
      if (!/interrupted|refused this record/.test(error.message)) throw error;
      this.seen.add(/interrupted/.test(error.message) ? "interrupted" : "refused");
      return false;
    } finally {
      this.fuse = Infinity;
    }
  }
}

const mapped = (entries, f) => Object.fromEntries(entries.map(([name, it]) => [name, f(it, name)]));

function valueOf(random, type) {
  return type === BULK
    ? { type, parts: [], data: `${random.below(99)}` }
    : randomValue(random, type);
}

function randomRows(random, fields, length = random.below(8)) {
  return Array.from({ length }, () => mapped(fields, (type) => valueOf(random, type)));
}

function write(world, random, verb) {
  const name = random.pick(NAMES);
  const old = verb === "append" ? world.sets.get(name) : undefined;
  const fields = old?.fields ?? world.newFields(random, 1 + random.below(3));
  const rows = randomRows(random, fields);
  using records = Box.new(
    t.slice(world.typeOf(fields)),
    rows.map((row) => mapped(Object.entries(row), inputOf)),
    dirtyAllocator(random.pick(TARGETS)),
  );
  if (!world.survives(random, () => store[`${verb}Records`](world.db, name, records))) return;
  if (old && rows.length === 0) return;
  world.sets.set(name, { fields, rows: [...old?.rows ?? [], ...rows] });
}

const shown = (rows) => show(rows.map((row) => mapped(Object.entries(row), plain)));

/** A call on a handle. Each write makes a new state, so one that has seen another is stale. */
function useHandle(world, random) {
  const name = random.pick([...world.sets.keys(), NAMES[0]]);
  const state = world.sets.get(name);
  if (state === undefined) return;
  const { fields, rows } = state;
  const type = world.typeOf(fields);
  const known = world.opened.get(name);
  if (known && known.state !== state) {
    const { set } = known;
    const call = random.pick([
      () => set.load(),
      () => set.splice(0, 0),
      () => set.save(known.none),
    ]);
    assert.throws(call, store.RecordsChangedError);
    world.seen.add("stale");
  }
  const isKept = known?.state.fields === fields;
  const set = isKept ? known.set : store.openRecords(world.db, name, type);
  if (known?.state !== state) set.refresh();
  const start = random.below(rows.length + 1);
  const count = random.below(Math.min(rows.length - start, random.pick([1, 99])) + 1);
  const added = randomRows(random, fields, random.pick([0, 1, 1, 5]));
  const inputs = added.map((row) => mapped(Object.entries(row), inputOf));
  const [call, after] = random.chance(10)
    ? [() => set.save(rowsOf(type, inputs)), added]
    : count === 1 && added.length === 1
    ? [() => set.set(start, inputs[0]), rows.with(start, added[0])]
    : [() => set.splice(start, count, ...inputs), rows.toSpliced(start, count, ...added)];
  if (world.survives(random, call)) world.sets.set(name, { fields, rows: after });

  const now = world.sets.get(name);
  world.opened.set(name, { set, state: now, none: rowsOf(type, []) });
  const from = random.below(now.rows.length + 1);
  const to = from + random.below(now.rows.length - from + 1);
  const page = set.load(from, to, new store.Heap({ target: random.pick(TARGETS) }));
  assert.deepEqual([set.length, show(page.read())], [
    now.rows.length,
    shown(now.rows.slice(from, to)),
  ]);
  if (column(world.real, `SELECT 1 FROM ${SETS} WHERE ranges NOT NULL`)[0]) world.seen.add("moved");
}

/** An entry that keeps some fields of a set and adds others, and the sets after it. */
function plannedEntry(world, random, sets) {
  const name = random.pick(NAMES);
  const { fields, rows } = sets.get(name) ?? { fields: world.newFields(random, 1), rows: [] };
  const added = world.newFields(random, random.below(3));
  const kept = fields.filter(() => random.chance(70));
  const next = random.chance(50) ? [...kept, ...added] : [...added, ...kept.toReversed()];
  const extra = randomRows(random, added, rows.length);
  const refused = random.chance(15) ? random.below(rows.length) : -1;
  const newValue = (field, index) => {
    if (index === refused) throw new Error("refused this record");
    return inputOf(extra[index][field]);
  };
  const conversion = random.chance(50)
    ? mapped(added, (_, field) => (_old, index) => newValue(field, index))
    : (old, index) =>
      mapped(next, (_, field) => field in old ? old[field] : newValue(field, index));
  const converted = rows.map((row, index) => mapped(next, (_, f) => row[f] ?? extra[index][f]));
  return {
    entry: store.recordMigration(name, world.typeOf(fields), world.typeOf(next), conversion),
    sets: sets.has(name) ? new Map(sets).set(name, { fields: next, rows: converted }) : sets,
  };
}

const COMMANDS = {
  save: (world, random) => write(world, random, "save"),
  append: (world, random) => write(world, random, "append"),
  handle: useHandle,
  delete(world, random) {
    const name = random.pick(NAMES);
    const call = () => assert.equal(store.deleteRecords(world.db, name), world.sets.has(name));
    if (world.survives(random, call)) world.sets.delete(name);
  },

  transaction(world, random) {
    const before = new Map(world.sets);
    world.real.exec("BEGIN");
    for (let count = 0; count < 3; count++) {
      COMMANDS[random.pick(["save", "append", "handle", "handle", "delete"])](world, random);
    }
    check(world, random);
    const commits = random.chance(60);
    world.real.exec(commits ? "COMMIT" : "ROLLBACK");
    if (!commits) world.sets = before;
  },

  migrate(world, random) {
    const from = world.list.length;
    const states = [{ sets: world.sets, log: world.log }];
    const list = [...world.list];
    for (let count = 1 + random.below(3); count > 0; count--) {
      const { sets, log } = states.at(-1);
      const { entry, ...next } = random.chance(70)
        ? plannedEntry(world, random, sets)
        : { entry: { sql: `INSERT INTO log VALUES (${list.length})` }, log: [...log, list.length] };
      list.push(entry);
      states.push({ sets, log, ...next });
    }
    const options = random.pick([{}, {}, { commit: "each" }, { dryRun: true }]);
    const ended = world.survives(random, () => migrate(world.db, list, options));
    const version = pragma(world.real, "user_version");
    if (ended && !options.dryRun) assert.equal(version, list.length);
    else if (!options.commit) assert.equal(version, from);
    Object.assign(world, states[version - from], { list: list.slice(0, version) });
    if (ended && !options.dryRun && states.at(-1).sets !== states[0].sets) {
      world.seen.add("migrated");
    }
  },
};

function check(world, random) {
  const { real, sets, seen } = world;
  assert.deepEqual(column(real, "SELECT entry FROM log"), world.log);
  const listed = NAMES.filter((name) => sets.has(name))
    .map((name) => ({ name, length: sets.get(name).rows.length }));
  assert.deepEqual(store.listRecords(real), listed);
  const allocator = dirtyAllocator(random.pick(TARGETS));
  let chunks = 0;
  for (const [name, { fields, rows }] of sets) {
    const expected = shown(rows);
    const type = world.typeOf(fields);
    using whole = store.loadRecords(real, name, type, allocator);
    const parts = store.recordChunks(real, name, type, allocator).map((it) => it.read()).toArray();
    assert.deepEqual([show(whole.read()), show(parts.flat())], [expected, expected]);
    if (parts.length > 1) seen.add("chunked");
    chunks += parts.length;
  }
  assert.equal(allocator.leakReport(), "");
  if (sets.size === 0) return;
  const counts = ["sets", "chunks"]
    .flatMap((table) => column(real, `SELECT count(*) FROM _evolvebox_record_${table}`));
  assert.deepEqual(counts, [sets.size, chunks], "a row was left behind");
}

Deno.test("the store holds what plain arrays do, through edits, migrations and interruptions", () => {
  const seen = new Set();
  const kind = oneOf("append", "handle", "handle", "handle", ...Object.keys(COMMANDS));
  const commands = fc.array(fc.tuple(kind, fc.nat()), { minLength: 8, maxLength: 16 });
  fc.assert(
    fc.property(fc.array(storableType, { minLength: 1, maxLength: 3 }), commands, (pool, list) => {
      const world = new World(pool, seen);
      using _first = world.connections[0], _second = world.connections[1];
      for (const [kind, seed] of list) {
        const random = new Random(seed);
        world.use(random.below(2));
        COMMANDS[kind](world, random);
        assert.equal(world.real.isTransaction, false);
        check(world, random);
      }
    }),
    { ...parameters(RUNS), endOnFailure: Deno.env.has("EVOLVEBOX_NO_SHRINK") },
  );
  if (isFullRun(RUNS)) {
    assert.deepEqual([...seen].sort(), [
      "chunked",
      "interrupted",
      "migrated",
      "moved",
      "refused",
      "stale",
    ]);
  }
});
