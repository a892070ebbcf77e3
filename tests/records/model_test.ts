// The store, against plain arrays. The model's state maps a set's name to its fields and its rows.
import assert from "node:assert/strict";
import fc from "fast-check";
import * as store from "../../mod.ts";
import { column, isFullRun, memory, pragma } from "../support/databases.ts";
import { CHUNK_SIZE, watched } from "./support.ts";
import { plain, show } from "../reference/values.ts";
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

class World {
  real = memory("CREATE TABLE log (entry)");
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
    this.db = watched(this.real, (sql) => {
      if (INTERRUPTED.test(sql) && this.fuse-- === 0) throw new Error("interrupted");
    });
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
  world.sets.set(name, { fields, rows: [...old?.rows ?? [], ...rows] });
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
  delete(world, random) {
    const name = random.pick(NAMES);
    const call = () => assert.equal(store.deleteRecords(world.db, name), world.sets.has(name));
    if (world.survives(random, call)) world.sets.delete(name);
  },

  transaction(world, random) {
    const before = new Map(world.sets);
    world.real.exec("BEGIN");
    for (let count = 0; count < 3; count++) {
      COMMANDS[random.pick(["save", "append", "append", "delete"])](world, random);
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
  assert.deepEqual(NAMES.filter((name) => store.hasRecords(real, name)), [...sets.keys()].sort());
  const allocator = dirtyAllocator(random.pick(TARGETS));
  let chunks = 0;
  for (const [name, { fields, rows }] of sets) {
    const expected = show(rows.map((row) => mapped(Object.entries(row), plain)));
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

Deno.test("the store holds what plain arrays do, through migrations and interruptions", () => {
  const seen = new Set();
  const kind = fc.constantFrom("migrate", "append", ...Object.keys(COMMANDS));
  const commands = fc.array(fc.tuple(kind, fc.nat()), { minLength: 4, maxLength: 10 });
  fc.assert(
    fc.property(fc.array(storableType, { minLength: 1, maxLength: 3 }), commands, (pool, list) => {
      const world = new World(pool, seen);
      using _ = world.real;
      for (const [kind, seed] of list) {
        const random = new Random(seed);
        COMMANDS[kind](world, random);
        assert.equal(world.real.isTransaction, false);
        check(world, random);
      }
    }),
    { ...parameters(RUNS), endOnFailure: Deno.env.has("EVOLVEBOX_NO_SHRINK") },
  );
  if (isFullRun(RUNS)) {
    assert.deepEqual([...seen].sort(), ["chunked", "interrupted", "migrated", "refused"]);
  }
});
