// Indexes the files under a folder in SQLite, migrates the index, and evolves its rows in one block.
import { mkdtempSync, readdirSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { extname, join, relative } from "node:path";
import process from "node:process";
import { DatabaseSync } from "node:sqlite";
import {
  basicMigration,
  Box,
  EvolveSlice,
  Heap,
  layoutOf,
  migrate,
  type SizedType,
  stages,
  t,
  TracingAllocator,
} from "@evolvebox/core";

const MOST_FILES = 50_000;

function* filesUnder(folder: string): Generator<{ path: string; size: number }> {
  for (const entry of readdirSync(folder, { withFileTypes: true })) {
    const path = join(folder, entry.name);
    try {
      if (entry.isFile()) yield { path, size: statSync(path).size };
      else if (entry.isDirectory() && entry.name !== ".git") yield* filesUnder(path);
    } catch (error) {
      console.error(`Skipped ${path}: ${(error as Error).message}`);
    }
  }
}

// Each release of a program ships a list of migrations, and a later list only appends to it.
const RELEASE_1 = [basicMigration("CREATE TABLE file (path TEXT NOT NULL, size INTEGER NOT NULL)")];
const RELEASE_2 = [
  ...RELEASE_1,
  basicMigration("ALTER TABLE file ADD COLUMN extension TEXT"),
  (db: DatabaseSync) => {
    db.function("extension_of", (path) => extname(String(path)));
    db.exec("UPDATE file SET extension = extension_of(path)");
  },
];

function buildIndex(db: DatabaseSync, folder: string): void {
  const first = migrate(db, RELEASE_1);
  const insert = db.prepare("INSERT INTO file VALUES (?, ?)");
  let count = 0;
  db.exec("BEGIN");
  for (const { path, size } of filesUnder(folder).take(MOST_FILES)) {
    count += Number(insert.run(relative(folder, path), size).changes);
  }
  db.exec("COMMIT");
  const second = migrate(db, RELEASE_2);
  const note = count === MOST_FILES ? " (the most that this example reads)" : "";
  console.log(`Release 1: schema ${first.from} -> ${first.to}, then ${count} files stored${note}`);
  console.log(`Release 2: schema ${second.from} -> ${second.to}, with those rows in place`);
}

// The same rows in memory: as stored, with the extension interned, and as a share of the total.
const Stored = t.struct({ id: t.u32, size: t.f64, extension: t.string }, { name: "Stored" });
const Interned = t.struct({ id: t.u32, kind: t.u32, size: t.f64 }, { name: "Interned" });
const Share = t.struct({ id: t.u32, kind: t.u32, size: t.f64, share: t.f64 }, { name: "Share" });
const Rows = stages(Stored, Interned, Share);

function evolveRows(db: DatabaseSync): void {
  const calls = { alloc: 0, dealloc: 0, realloc: 0 };
  const tracer = new TracingAllocator(new Heap(), { onEvent: ({ kind }) => calls[kind]++ });
  const report = (step: string, address?: number) => {
    const place = address === undefined ? "" : `, rows at 0x${address.toString(16)}`;
    console.log(`  ${step.padEnd(9)} ${calls.alloc} allocations, ${calls.dealloc} frees${place}`);
  };
  console.log("\nLayouts (size/alignment)");
  for (const type of Rows.types) console.log(`  ${type.name.padEnd(9)} ${sizeAndAlign(type)}`);

  console.log("\nAllocator, in total so far (one block for the rows, and one for each string)");
  const records = db.prepare("SELECT rowid AS id, size, extension FROM file ORDER BY size DESC")
    .all() as { id: number; size: number; extension: string }[];
  const stored = EvolveSlice.new(Rows, records, tracer);
  report("Stored", stored.address);

  const kinds = new Map<string, number>();
  let total = 0;
  const interned = stored.evolve(({ id, size, extension }) => {
    if (!kinds.has(extension)) kinds.set(extension, kinds.size);
    total += size;
    return { id, size, kind: kinds.get(extension)! };
  });
  report("Interned", interned.address);

  const shares = interned.evolve((row) => ({ ...row, share: row.size / (total || 1) }));
  report("Share", shares.address);

  const pathOf = db.prepare("SELECT path FROM file WHERE rowid = ?");
  const largest = Iterator.from(shares).take(3).toArray().map(({ id, size, share }) =>
    `  ${(share * 100).toFixed(1).padStart(5)}%  ${pathOf.get(id)!.path} (${size} bytes)`
  );
  shares.drop();
  report("dropped");
  console.log(`\nLargest files, of ${total} bytes in ${kinds.size} kinds\n${largest.join("\n")}`);
}

function sizeAndAlign(type: SizedType): string {
  const { size, align } = layoutOf(type);
  return `${size}/${align}`;
}

function showDropOrder(): void {
  const order: string[] = [];
  const tracer = new TracingAllocator(new Heap(), {
    onEvent: ({ kind, size }) => kind === "dealloc" && order.push(`free ${size} bytes`),
  });
  const File = t.resource(t.i32, { drop: (fd) => order.push(`close ${fd}`) });
  const Pipe = t.resource(t.struct({ input: t.box(File), output: t.box(File) }), {
    drop: () => order.push("flush"),
  });
  Box.new(Pipe, { input: 3, output: 4 }, tracer).drop();
  console.log(`\nDrop order of a pipe that owns two boxed files\n  ${order.join(", ")}`);
}

const [folder = join(import.meta.dirname!, "..")] = process.argv.slice(2);
if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory()) {
  console.error(`Cannot index ${folder}: it is not a folder`);
  process.exit(1);
}
const scratch = mkdtempSync(join(tmpdir(), "evolvebox-"));
const db = new DatabaseSync(join(scratch, "index.db"));
try {
  buildIndex(db, folder);
  evolveRows(db);
  showDropOrder();
} finally {
  db.close();
  rmSync(scratch, { recursive: true });
}
