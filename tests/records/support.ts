import { Box, Heap, t } from "../../mod.ts";
import { column, tables } from "../migrate/support.ts";

export const Note = t.struct({ id: t.u32, text: t.string }, { name: "Note" });

/** Sixteen of these fill a chunk, so that a few dozen span several. */
export const Page = t.struct({ id: t.u32, title: t.string, body: t.chars(2 ** 16) }, {
  name: "Page",
});

/** In a heap of its own, so that nothing need be dropped. */
export function rowsOf(type, values) {
  return Box.new(t.slice(type), values, new Heap());
}

export const range = (start, end) => Array.from({ length: end - start }, (_, at) => start + at);

export function notes(start, end) {
  return rowsOf(Note, range(start, end).map((id) => ({ id, text: `note ${id}` })));
}

export function pages(start, end) {
  return rowsOf(Page, range(start, end).map((id) => ({ id, title: `page ${id}`, body: "" })));
}

export const idsOf = (records) => Array.from(records, ({ id }) => id);

export function chunkSizes(db) {
  return column(db, "SELECT length(bytes) FROM _evolvebox_record_chunks ORDER BY set_id, start");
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
