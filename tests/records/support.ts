import assert from "node:assert/strict";
import { Box, encode, Heap, t } from "../../mod.ts";
import { opened } from "../reference/stored.ts";
import { column, memory, tables } from "../support/databases.ts";

export const [SETS, CHUNKS] = ["_evolvebox_record_sets", "_evolvebox_record_chunks"];
/** What the library makes its chunks. */
export const CHUNK_SIZE = 2 ** 18;

export const Note = t.struct({ id: t.u32, text: t.string }, { name: "Note" });

/** Sixteen of these fill a chunk, so that a few dozen span several. */
export const Page = t.struct({ id: t.u32, title: t.string, body: t.chars(CHUNK_SIZE / 16) }, {
  name: "Page",
});

/** In a heap of its own, so that nothing need be dropped. */
export const boxOf = (type, value, target) => Box.new(type, value, new Heap({ target }));
export const rowsOf = (type, values, target) => boxOf(t.slice(type), values, target);

export const range = (start, end) => Array.from({ length: end - start }, (_, at) => start + at);
export const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);
export const idsOf = (records) => Array.from(records, ({ id }) => id);

export const note = (id) => ({ id, text: `note ${id}` });
export const page = (id) => ({ id, title: `page ${id}`, body: "" });
export const notes = (start, end) => rowsOf(Note, range(start, end).map(note));
export const pages = (start, end) => rowsOf(Page, range(start, end).map(page));

/** The description of a slice of this type, as plain data. */
export const schemaOf = (type) => JSON.parse(opened(encode(rowsOf(type, []))).type);

/** The statements that the specification gives: the first tables, and then the additions. */
export const TABLES = Deno
  .readTextFileSync(new URL("../../docs/reference/record-format.md", import.meta.url))
  .matchAll(/```sql\n(.*?)```/gs).map(([, sql]) => sql).toArray();

/**
 * A database whose set "notes" another writer has made, in chunks of these lengths. Their size is
 * the writer's choice, so a few bytes reach all that the library's own large chunks would.
 */
export function chunked(lengths, type = Note, valueOf = note, db = memory()) {
  db.exec(TABLES[0]);
  db.prepare(`INSERT INTO ${SETS} VALUES (1, 'notes', 1, ?, ?)`)
    .run(JSON.stringify(schemaOf(type)), sum(lengths));
  const insert = db.prepare(`INSERT INTO ${CHUNKS} VALUES (1, ?, ?, ?)`);
  let start = 0;
  for (const length of lengths) {
    insert.run(start, length, encode(rowsOf(type, range(start, start += length).map(valueOf))));
  }
  return db;
}

export function chunksIn(db) {
  const sql = `SELECT start, length, length(bytes) AS size FROM ${CHUNKS} ORDER BY set_id, start`;
  return db.prepare(sql).all();
}

/** The version, the schema and every row but the history's, which has times in it. */
export function contents(db) {
  const rows = tables(db).filter((name) => name !== "_evolvebox_history")
    .map((name) => db.prepare(`SELECT * FROM ${name}`).all());
  const schema = column(db, "SELECT sql FROM sqlite_master ORDER BY name");
  return [column(db, "PRAGMA user_version"), schema, rows];
}

/** The same connection, which tells `before` of each statement that it is about to run. */
export function watched(db, before) {
  return {
    get isTransaction() {
      return db.isTransaction;
    },
    exec: (sql) => (before(sql), db.exec(sql)),
    prepare(sql) {
      const statement = db.prepare(sql);
      const call = (method) => (...values) => (before(sql), statement[method](...values));
      return { all: call("all"), run: call("run") };
    },
  };
}

/** A conversion may work in the default heap, so that is watched while it runs. */
export function assertNoLeak(action) {
  const heap = Box.new(t.unit, undefined).allocator;
  const live = new Map();
  heap.allocate = (size, align) => {
    const address = Heap.prototype.allocate.call(heap, size, align);
    live.set(address, size);
    return address;
  };
  heap.deallocate = (address, size, align) => {
    assert.equal(live.get(address), size, "a block was freed twice, or with another size");
    live.delete(address);
    Heap.prototype.deallocate.call(heap, address, size, align);
  };
  heap.reallocate = undefined;
  try {
    action();
  } finally {
    for (const method of ["allocate", "deallocate", "reallocate"]) delete heap[method];
  }
  assert.deepEqual([...live.values()], [], "blocks of these sizes leaked");
}

export const lengthsIn = (db) => chunksIn(db).map(({ length }) => length);
