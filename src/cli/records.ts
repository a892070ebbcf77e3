import type { DatabaseSync } from "node:sqlite";
import { readPlace } from "../engine/read.ts";
import { Bump } from "../memory/bump.ts";
import { readSchema, shortened, spell } from "../records/format/difference.ts";
import { checkVersion } from "../records/format/envelope.ts";
import { rebuildType } from "../records/format/rebuild_type.ts";
import { damaged } from "../records/format/errors.ts";
import type { Schema } from "../records/format/schema.ts";
import { ChunkReader } from "../records/store/chunk_reader.ts";
import { checkSet, measureSet } from "../records/store/chunks.ts";
import { actionOn, Session } from "../records/store/session.ts";
import { listSets, requireSet } from "../records/store/sets.ts";
import type { ElementsKind } from "../types/shared/elements.ts";
import { type Command, counted, type Invocation, type Outcome, UsageError } from "./command.ts";
import { locate } from "./database/location.ts";
import { databaseExists } from "./database/sqlite_file.ts";
import { withReadOnly } from "./database/read_only.ts";
import { OPEN_OPTIONS } from "./migration_options.ts";
import { csvOf, jsonText, OutputBudget } from "./records_text.ts";

const TEXT_PER_PRINT = 65_536;

export const recordsCommand: Command = {
  summary: "List the stored sets of records, or print one as JSON lines or CSV",
  positionals: ["<database>", "[name]"],
  options: {
    csv: { help: "Print a set of flat records as CSV, with a header" },
    ...OPEN_OPTIONS,
  },

  async run(invocation) {
    const { positionals: [address, name], flags } = invocation;
    if (flags.has("csv") && (name === undefined || flags.has("json"))) {
      throw new UsageError("--csv needs the name of a set, and cannot go with --json");
    }
    const { path } = locate(address);
    if (!databaseExists(path)) throw new Error(`Cannot open ${path}: there is no such file`);
    return await withReadOnly(path, invocation, async (db) => {
      // One transaction, so that all that is printed is of one moment. Closing the file ends it.
      db.exec("BEGIN");
      if (name === undefined) return describeSets(db);
      await printSet(db, name, invocation);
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
  const fields = type.fields.map(({ name, type }) => `${name}: ${shortened(spell(schema, type))}`);
  return `${spell(schema, id)} { ${fields.join(", ")} }`;
}

async function printSet(db: DatabaseSync, name: string, invocation: Invocation): Promise<void> {
  const { flags, print } = invocation;
  const session = new Session(db, actionOn("print", name));
  const set = requireSet(session, name);
  const described = rebuildType(session.action, set.type);
  if (described.type.recipe.form !== "slice") throw damaged(session.action, "its type is no slice");
  checkSet(session, set, described);
  const csv = flags.has("csv") ? csvOf(session.action, described.schema) : undefined;
  if (csv && !await print(csv.header)) return;
  const reader = new ChunkReader(session, set, described, { freesBlobs: true });
  const budget = new OutputBudget(session.action, measureSet(session, set.id).size);
  const arena = new Bump();
  for (let index = 0; index < set.length; arena.reset()) {
    const { records } = reader.batch(index, Infinity, arena);
    const { element: codec, meta: length } = records.codec.kind as ElementsKind;
    let text = "";
    for (let at = 0; at < length; at++, index++) {
      const record = { ...records, codec, address: records.address + at * codec.size };
      budget.spend(record, index);
      text += `\n${(csv?.line ?? jsonText)(readPlace(record, "json"))}`;
      if (text.length < TEXT_PER_PRINT && at < length - 1) continue;
      if (!await print(text.slice(1))) return;
      text = "";
    }
  }
}
