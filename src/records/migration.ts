import { emptyCell } from "../box/make.ts";
import { describe, isRecord } from "../codec/messages.ts";
import type { Codec } from "../codec/codec.ts";
import type { Input, Output, SizedType } from "../codec/type.ts";
import { evolveElements } from "../evolve/evolve_elements.ts";
import type { FieldChanges } from "../evolve/fields/changes.ts";
import { evolveFields } from "../evolve/fields/evolve_fields.ts";
import type { Position } from "../evolve/position.ts";
import { envelope } from "../layout/repr.ts";
import { Bump } from "../memory/bump.ts";
import { sharedHeap } from "../memory/heap.ts";
import { selfContained } from "../migrate/core/entry.ts";
import { messageOf } from "../migrate/core/failure.ts";
import type { Cell } from "../ownership/cell.ts";
import { dropCell } from "../ownership/drop.ts";
import { type Described, describeRecords, recordCodec } from "./format/describe_type.ts";
import { isStoredAs } from "./format/difference.ts";
import { checkVersion } from "./format/envelope.ts";
import { withKeptFields } from "./kept_fields.ts";
import { ChunkReader } from "./store/chunk_reader.ts";
import { CHUNK_SIZE, ChunkWriter } from "./store/chunk_writer.ts";
import { checkSet, type Chunk, deleteChunks, measureSet } from "./store/chunks.ts";
import { actionOn, type RecordsDatabase, Session } from "./store/session.ts";
import {
  deleteDraft,
  deleteSet,
  draftSet,
  findSet,
  forgetOldType,
  isUnchanged,
  publishSet,
  rememberOldType,
  type StoredSet,
} from "./store/sets.ts";

const CALL = "recordMigration()";
/** Nothing says how much a new record will own, until some have been made. */
const FIRST_BATCH = 256;
/** However much the records grow, a batch holds no more than this many chunks of new ones. */
const CHUNKS_PER_BATCH = 4;
/**
 * Old chunks are deleted about this many bytes behind, so that new ones can have their pages. Except
 * in WAL mode, SQLite journals each page that it reuses, which pays only if the file would grow much.
 */
const DELETION_LAG = 64 * 1_048_576;
/** In bytes. */
const REPORT_EVERY = 1_048_576;

interface Change {
  readonly action: string;
  readonly from: Described;
  readonly to: Described;
  readonly conversion: unknown;
}

type Report = (done: number, total: number) => void;

/**
 * An entry for `migrate` that changes the type of a set, a chunk at a time. The last argument is what
 * `evolveFields` or `evolve` takes. Records are converted first to last, and an index counts from
 * the start of the set. A set that does not exist is left so.
 *
 * @example
 * ```ts
 * import { Box, loadRecords, migrate, recordMigration, saveRecords, t } from "@evolvebox/core";
 * import assert from "node:assert/strict";
 * import { DatabaseSync } from "node:sqlite";
 *
 * const Old = t.struct({ id: t.u32, cents: t.u32 });
 * const New = t.struct({ id: t.u32, euros: t.f64 });
 * const db = new DatabaseSync(":memory:");
 * using prices = Box.new(t.slice(Old), [{ id: 5, cents: 395 }]);
 * saveRecords(db, "prices", prices);
 * migrate(db, [recordMigration("prices", Old, New, { euros: (old) => old.cents / 100 })]);
 * using loaded = loadRecords(db, "prices", New);
 * assert.deepEqual(loaded.read(), [{ id: 5, euros: 3.95 }]);
 * ```
 */
export function recordMigration<Old extends SizedType, New extends SizedType>(
  name: string,
  from: Old,
  to: New,
  conversion: NoInfer<
    | ((old: Output<Old>, index: number) => Input<New>)
    | (FieldChanges<Old, New> & { readonly [Symbol.hasInstance]?: never })
  >,
): (db: RecordsDatabase) => void {
  const action = actionOn("migrate", name);
  const change = changeOf(action, from, to, conversion);
  return selfContained((db: RecordsDatabase, report?: Report) => {
    const session = new Session(db, action);
    // Only the runner passes `report`.
    session[report ? "writingForRunner" : "writing"](() => {
      const set = findSet(session, name);
      if (set !== undefined) checkOldSet(session, set, change);
      // A mistake in the fields must also show on a developer's empty database.
      convert(change, emptyCell(change.from.type.concrete(sharedHeap.target, 0), sharedHeap), 0);
      if (set !== undefined) convertSet(session, set, change, report);
    });
  });
}

function changeOf(action: string, old: SizedType, next: SizedType, conversion: unknown): Change {
  const [from, to] = [old, next].map((type) => describeRecords(CALL, action, type));
  if (typeof conversion === "function") return { action, from, to, conversion };
  if (!isRecord(conversion)) {
    throw new TypeError(
      `Cannot ${action}: expected a function or an object of the fields that change, got ` +
        describe(conversion),
    );
  }
  const loadedAs = withKeptFields(action, from, to, Object.keys(conversion));
  return { action, from: loadedAs, to, conversion };
}

/** An arena carries text in one piece. But a box that a function makes could not move into one. */
function fitsArena(from: Codec, to: Codec, conversion: unknown): boolean {
  if (!from.selfContained || !to.selfContained || !isRecord(conversion)) return false;
  const { names, codecs } = to.kind.fields!;
  return names.every((name, at) => codecs[at].plain || typeof conversion[name] !== "function");
}

function checkOldSet(session: Session, set: StoredSet, { action, from, to }: Change): void {
  checkVersion(action, set.format);
  if (!isStoredAs(set.type, from) && isStoredAs(set.type, to)) {
    throw new TypeError(
      `Cannot ${action}: the set has the new type already, so it was saved while this entry was ` +
        "pending, or the two types are in the wrong order. Call migrate() before the first save",
    );
  }
  checkSet(session, set, from);
}

function convertSet(session: Session, set: StoredSet, change: Change, report?: Report): void {
  const draft = draftSet(session, set.name, change.to);
  const reader = new ChunkReader(session, set, change.from, { freesBlobs: true });
  const writer = new ChunkWriter(session, draft, change.to);
  const codecs = [change.from, change.to].map((type) => recordCodec(type, sharedHeap.target));
  const arena = fitsArena(codecs[0], codecs[1], change.conversion) ? new Bump() : undefined;
  const room = envelope(codecs);
  const converted: Chunk[] = [];
  let [bytesRead, reportedAt] = [0, 0];
  while (draft.length < set.length) {
    const isBlind = draft.length === 0 && !codecs[1].plain;
    const most = Math.min(isBlind ? FIRST_BATCH : Infinity, CHUNKS_PER_BATCH * writer.perChunk);
    const isSameTransaction = session.watch();
    const { records, chunk } = reader.batch(draft.length, most, arena ?? sharedHeap, room);
    const batch = convert(change, records, draft.length);
    try {
      if (!isSameTransaction()) stopOrResume(session, set, draft);
      writer.append(batch);
    } finally {
      if (arena) arena.reset();
      else dropCell(batch, CALL);
    }
    if (draft.length === chunk.end) {
      converted.push(chunk);
      bytesRead += chunk.size;
    }
    const bytes = Math.max(bytesRead, writer.size);
    const isDue = bytes > reportedAt + REPORT_EVERY ||
      (reportedAt > 0 && draft.length === set.length);
    if (report && isDue) {
      const isStillSame = session.watch();
      report(draft.length, set.length);
      reportedAt = bytes;
      if (!isStillSame()) stopOrResume(session, set, draft);
    }
    // After each batch, or the next would take the change for damage.
    if (!isUnchanged(set, findSet(session, set.name))) {
      throw new Error(`Cannot ${change.action}: its conversion changed the set itself`);
    }
    if (converted.length * Math.max(chunk.size, CHUNK_SIZE) > DELETION_LAG) {
      deleteChunks(session, set.id, [converted.shift()!.position, 1]);
    }
  }
  deleteSet(session, set.id);
  rememberOldType(session, set);
  forgetOldType(session, set.name, change.to);
  publishSet(session, draft, change.to.version);
}

/** Once a conversion has ended the transaction, each further write would be kept by itself. */
function stopOrResume(session: Session, set: StoredSet, draft: StoredSet): void {
  // A rollback may have taken the set away, and the store's tables with it.
  if (findSet(session, set.name)?.id === set.id) {
    const isWhole = measureSet(session, set.id).length === set.length;
    // If the deletion of old chunks is committed, only going on makes the set whole again.
    if (!isWhole && measureSet(session, draft.id).length === draft.length) return session.resume();
    if (isWhole) deleteDraft(session, draft.id);
  }
  throw new Error(
    `Cannot ${session.action}: its conversion or onProgress ended the transaction. Neither may ` +
      "commit, roll back, or catch an error that does, such as that of ON CONFLICT ROLLBACK",
  );
}

/** Consumes a batch whose first record has this index in the set. */
function convert({ action, to, conversion }: Change, batch: Cell, first: number): Cell {
  const codec = recordCodec(to, sharedHeap.target);
  // Batches come in order, so going backwards in each would number records in no order at all.
  const position: Position = { first, inOrder: true };
  try {
    return typeof conversion === "function"
      ? evolveElements(CALL, batch, codec, conversion as () => unknown, false, position) as Cell
      : evolveFields(CALL, batch, codec, conversion, position);
  } catch (cause) {
    if (batch.endedBy === undefined) dropCell(batch, CALL);
    const { index, field } = position;
    const place = (index === undefined ? "" : `, record ${index}`) +
      (field === undefined ? "" : `, field ${JSON.stringify(field)}`);
    const Failure = index === undefined ? TypeError : Error;
    throw new Failure(`Cannot ${action}${place}: ${messageOf(cause)}`, { cause });
  }
}
