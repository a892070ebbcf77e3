import type { DatabaseSync } from "node:sqlite";
import { readPlace } from "../engine/read.ts";
import { Heap } from "../memory/heap.ts";
import { dropCell } from "../ownership/drop.ts";
import { readSchema, spell } from "../records/format/difference.ts";
import { checkVersion } from "../records/format/envelope.ts";
import { rebuildType } from "../records/format/rebuild_type.ts";
import { damaged } from "../records/format/refusal.ts";
import type { Schema } from "../records/format/schema.ts";
import { STORED_TARGET } from "../records/format/stored_layout.ts";
import { ChunkReader, recordCodec } from "../records/store/read_chunks.ts";
import { actionOn, Session } from "../records/store/session.ts";
import { checkSet, listSets, measureSet, requireSet } from "../records/store/tables.ts";
import { type Command, counted, type Invocation, type Outcome } from "./command.ts";
import { sqlitePathOf } from "./database/location.ts";
import { databaseExists } from "./database/sqlite_file.ts";
import { withReadOnly } from "./database/read_only.ts";
import { HISTORY_OPTIONS, parseHistoryOptions } from "./migration_options.ts";

export const recordsCommand: Command = {
  summary: "List the stored sets of records, or print one as JSON lines",
  positionals: ["<database>", "[name]"],
  options: { timeout: HISTORY_OPTIONS.timeout },

  async run({ positionals: [address, name], values, print }) {
    const path = sqlitePathOf(address);
    const timeout = Math.min(parseHistoryOptions(values).timeout, 2 ** 31 - 1);
    if (!databaseExists(path)) throw new Error(`Cannot open ${path}: there is no such file`);
    return await withReadOnly(path, async (db) => {
      // One transaction, so that all that is printed is of one moment. Closing the file ends it.
      db.exec(`PRAGMA busy_timeout = ${timeout}; BEGIN`);
      if (name === undefined) return describeSets(db);
      await printSet(db, name, print);
      return { lines: [], json: undefined };
    });
  },
};

function describeSets(db: DatabaseSync): Outcome {
  const session = new Session(db, "list the records");
  const sets = listSets(session).map((set) => {
    const { name, length, type, format } = set;
    const size = measureSet(session, set.id).size;
    try {
      checkVersion("read it", format);
      const schema = readSchema("read it", type);
      return { name, length, size, type: recordText(schema), schema };
    } catch (error) {
      // One set that cannot be read must not hide the others.
      return { name, length, size, problem: (error as Error).message };
    }
  });
  const lines = sets.map(({ name, length, size, type, problem }) =>
    `${JSON.stringify(name)}: ${counted(length, "record")} in ${size} bytes. ${type ?? problem}`
  );
  return {
    lines: sets.length > 0 ? lines : ["The database has no stored records."],
    json: { sets },
    failed: sets.some(({ problem }) => problem !== undefined),
  };
}

/** The type of one record, with its fields if it has any. */
function recordText(schema: Schema): string {
  const root = schema.types[schema.root as number];
  const id = root?.form === "slice" ? root.of : schema.root;
  const type = schema.types[id as number];
  if (type?.form !== "struct") return spell(schema, id);
  const fields = type.fields.map(({ name, type }) => `${name}: ${spell(schema, type)}`);
  return `${spell(schema, id)} { ${fields.join(", ")} }`;
}

async function printSet(db: DatabaseSync, name: string, print: Invocation["print"]): Promise<void> {
  const session = new Session(db, actionOn("print", name));
  const set = requireSet(session, name);
  checkVersion(session.action, set.format);
  const described = rebuildType(session.action, set.type);
  if (described.type.recipe.form !== "slice") throw damaged(session.action, "its type is no slice");
  checkSet(session, set, described);
  const codec = recordCodec(described, STORED_TARGET);
  const reader = new ChunkReader(session, set.id, described, new Heap(), { flat: true });
  for (let index = 0; index < set.length;) {
    const chunk = reader.at(index);
    const length = chunk.codec.kind.meta!;
    const lines = Array.from({ length }, (_, at) => {
      const place = { ...chunk, codec, address: chunk.address + at * codec.size };
      return jsonText(readPlace(place, "json"));
    });
    dropCell(chunk, "evolvebox records");
    if (!await print(lines.join("\n"))) return;
    index += length;
  }
}

/** As `JSON.stringify`, which overflows the stack on a long linked list. */
function jsonText(root: unknown): string {
  try {
    return JSON.stringify(root);
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
  }
  let text = "";
  const pending: (string | { value: unknown })[] = [{ value: root }];
  for (let next = pending.pop(); next !== undefined; next = pending.pop()) {
    if (typeof next === "string") text += next;
    else if (typeof next.value !== "object" || next.value === null) {
      text += JSON.stringify(next.value);
    } else {
      const isList = Array.isArray(next.value);
      text += isList ? "[" : "{";
      pending.push(isList ? "]" : "}");
      for (const [at, [key, value]] of [...Object.entries(next.value).entries()].reverse()) {
        pending.push({ value }, (at > 0 ? "," : "") + (isList ? "" : `${JSON.stringify(key)}:`));
      }
    }
  }
  return text;
}
