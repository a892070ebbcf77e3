// Two releases of a program that indexes the files under a folder. The second changes a table and
// the type of the stored records in one list, so that both change or neither does.
import { mkdtempSync, readdirSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { extname, join, relative } from "node:path";
import process from "node:process";
import { DatabaseSync } from "node:sqlite";
import {
  basicMigration,
  Heap,
  layoutOf,
  loadRecords,
  migrate,
  offsetOf,
  recordMigration,
  saveRecords,
  type SizedType,
  type StructType,
  t,
  TracingAllocator,
  Vec,
} from "@evolvebox/core";

const MOST_FILES = 50_000;

// Release 1: one table, and a record for each file.
const FIELDS_1 = { path: t.string, size: t.f64 };
const File1 = t.struct(FIELDS_1, { name: "File1" });
const RELEASE_1 = [basicMigration("CREATE TABLE scan (folder TEXT NOT NULL)")];

// Release 2 only appends: a table of extensions, and a field that refers to it.
const FIELDS_2 = { kind: t.u32, ...FIELDS_1 };
const File2 = t.struct(FIELDS_2, { name: "File2" });

function release2(db: DatabaseSync) {
  const kindOf = (path: string) =>
    db.prepare(
      `INSERT INTO kind (extension) VALUES (?)
       ON CONFLICT DO UPDATE SET files = files + 1 RETURNING id`,
    ).get(extname(path))!.id as number;
  return [
    ...RELEASE_1,
    basicMigration("CREATE TABLE kind (id INTEGER PRIMARY KEY, extension UNIQUE, files DEFAULT 1)"),
    recordMigration("files", File1, File2, { kind: (old) => kindOf(old.path) }),
  ];
}

function tellStory(db: DatabaseSync, folder: string): void {
  migrate(db, RELEASE_1);
  db.prepare("INSERT INTO scan VALUES (?)").run(folder);
  using found = Vec.new(File1);
  found.extend(filesUnder(folder, folder).take(MOST_FILES));
  saveRecords(db, "files", found);
  console.log(
    `Release 1 stores a record for each file${
      found.length < MOST_FILES ? "" : ", up to its limit"
    }`,
  );
  showState(db, File1);

  console.log("\nRelease 2, with a last step that is wrong, changes nothing");
  try {
    migrate(db, [...release2(db), basicMigration("CREATE INDEX by_name ON kind (name)")]);
  } catch (error) {
    console.log(`  ${(error as Error).message}`);
  }
  showState(db, File1);

  console.log("\nRelease 2 migrates tables and records together");
  migrate(db, release2(db));
  showState(db, File2);

  console.log("\nLayouts, as field@offset");
  console.log(`  ${layoutText(File1, FIELDS_1)}\n  ${layoutText(File2, FIELDS_2)}`);
  showLargest(db);
}

function showLargest(db: DatabaseSync): void {
  const calls = { alloc: 0, dealloc: 0, realloc: 0 };
  const tracer = new TracingAllocator(new Heap(), { onEvent: ({ kind }) => calls[kind]++ });
  const counts = (step: string) =>
    `  ${step.padEnd(8)} ${calls.alloc} allocations, ${calls.dealloc} frees`;

  const files = loadRecords(db, "files", File2, tracer);
  const steps = [counts("loaded")];
  files.sortByKey((file) => -file.size);
  steps.push(counts("sorted"));

  console.log("\nThe largest files");
  const kindOf = db.prepare("SELECT extension, files FROM kind WHERE id = ?");
  for (const { path, size, kind } of Iterator.from(files).take(3)) {
    const { extension, files } = kindOf.get(kind)!;
    console.log(`  ${path}: ${size} bytes, one of ${files} with ${extension || "no extension"}`);
  }
  files.drop();
  steps.push(counts("dropped"));
  console.log(`\nThe allocator so far: a block for the records, and one for each path`);
  console.log(steps.join("\n"));
}

/** Loading with a type is also the proof that the records have it: any other is refused. */
function showState(db: DatabaseSync, type: typeof File1 | typeof File2): void {
  using files = loadRecords(db, "files", type);
  const { user_version: version } = db.prepare("PRAGMA user_version").get()!;
  const tables = db.prepare(
    "SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT GLOB '*_*'",
  ).all().map(({ name }) => name);
  console.log(
    `  version ${version}; tables ${tables.join(", ")}; ${files.length} records of ${type.name}`,
  );
}

function layoutText<F extends Record<string, SizedType>>(type: StructType<F>, fields: F): string {
  const { size, align } = layoutOf(type);
  const offsets = Object.keys(fields).map((name) => `${name}@${offsetOf(type, name)}`);
  return `${type.name}: ${size} bytes aligned to ${align}, ${offsets.join(" ")}`;
}

function* filesUnder(root: string, folder: string): Generator<{ path: string; size: number }> {
  for (const entry of readdirSync(folder, { withFileTypes: true })) {
    const path = join(folder, entry.name);
    try {
      if (entry.isFile()) yield { path: relative(root, path), size: statSync(path).size };
      else if (entry.isDirectory() && entry.name !== ".git") yield* filesUnder(root, path);
    } catch (error) {
      console.error(`Skipped ${path}: ${(error as Error).message}`);
    }
  }
}

const [folder = join(import.meta.dirname!, "..")] = process.argv.slice(2);
if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory()) {
  console.error(`Cannot index ${folder}: it is not a folder`);
  process.exit(1);
}
const scratch = mkdtempSync(join(tmpdir(), "evolvebox-"));
const db = new DatabaseSync(join(scratch, "index.db"));
try {
  tellStory(db, folder);
} finally {
  db.close();
  rmSync(scratch, { recursive: true });
}
