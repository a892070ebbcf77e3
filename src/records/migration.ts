import { emptyCell } from "../box/make.ts";
import { describe, isRecord } from "../codec/misfit.ts";
import type { Input, Output, SizedType } from "../codec/type.ts";
import { evolveElements } from "../evolve/evolve_elements.ts";
import type { FieldChanges } from "../evolve/fields/changes.ts";
import { evolveFields } from "../evolve/fields/evolve_fields.ts";
import type { Position } from "../evolve/position.ts";
import { envelope } from "../layout/repr.ts";
import { sharedHeap } from "../memory/heap.ts";
import { selfContained } from "../migrate/core/entry.ts";
import { messageOf } from "../migrate/core/failure.ts";
import type { AnySqliteDatabase } from "../migrate/core/sqlite_database.ts";
import type { Cell } from "../ownership/cell.ts";
import { dropCell } from "../ownership/drop.ts";
import type { Described } from "./format/describe_type.ts";
import { Batches } from "./store/batches.ts";
import { describeRecords, recordCodec } from "./store/read_chunks.ts";
import { actionOn, Session } from "./store/session.ts";
import {
  checkSet,
  deleteSet,
  draftSet,
  findSet,
  publishSet,
  type StoredSet,
} from "./store/tables.ts";
import { CHUNK_SIZE, ChunkWriter, sourceOfSlice } from "./store/write_chunks.ts";

const CALL = "recordMigration()";
/** Nothing says how much a new record will own, until some have been made. */
const FIRST_BATCH = 256;

/** Where a box that a conversion makes lies by default, so that it can be moved in. */
const allocator = sharedHeap;

interface Change {
  readonly action: string;
  readonly from: Described;
  readonly to: Described;
  readonly conversion: unknown;
}

type Report = (done: number, total: number) => void;

/**
 * An entry for `migrate` that changes the type of a set, a chunk at a time. The last argument is what
 * `evolveFields` or `evolve` takes, and an index counts from the start of the set. A set that does
 * not exist is left so.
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
): (db: AnySqliteDatabase) => void {
  const action = actionOn("migrate", name);
  const change: Change = {
    action,
    from: describeRecords(CALL, action, from),
    to: describeRecords(CALL, action, to),
    conversion,
  };
  if (typeof conversion !== "function" && !isRecord(conversion)) {
    throw new TypeError(
      `Cannot ${action}: expected a function or an object of the fields that change, got ` +
        describe(conversion),
    );
  }
  return selfContained((db: AnySqliteDatabase, report?: Report) => {
    const session = new Session(db, action);
    session.writing(() => {
      const set = findSet(session, name);
      if (set !== undefined) checkSet(session, set, change.from);
      // A mistake in the fields must also show on a developer's empty database.
      convert(change, emptyCell(change.from.type.concrete(allocator.target, 0), allocator), 0);
      if (set !== undefined) replaceSet(session, set, change, report);
    });
  });
}

function replaceSet(session: Session, set: StoredSet, change: Change, report?: Report): void {
  const id = draftSet(session, change.to);
  const writer = new ChunkWriter(session, id, change.to);
  const batches = new Batches(session, set, change.from, allocator);
  const codecs = [change.from, change.to].map((type) => recordCodec(type, allocator.target));
  const room = envelope(codecs);
  try {
    while (writer.length < set.length) {
      const isBlind = writer.length === 0 && !codecs[1].plain;
      const most = Math.min(isBlind ? FIRST_BATCH : Infinity, writer.perChunk);
      const converted = convert(change, batches.take(most, room), writer.length);
      try {
        writer.append(sourceOfSlice(converted));
      } finally {
        dropCell(converted, CALL);
      }
      if (batches.chunks > 1 || writer.size > CHUNK_SIZE) report?.(writer.length, set.length);
    }
  } finally {
    batches.close();
  }
  const now = findSet(session, set.name);
  if (now?.id !== set.id || now.length !== set.length) {
    throw new Error(`Cannot ${change.action}: its conversion changed the set itself`);
  }
  deleteSet(session, set.id);
  publishSet(session, id, set.name, set.length);
}

/** Consumes a batch whose first record has this index in the set. */
function convert({ action, to, conversion }: Change, batch: Cell, first: number): Cell {
  const codec = recordCodec(to, allocator.target);
  const position: Position = { first };
  try {
    return typeof conversion === "function"
      ? evolveElements(CALL, batch, codec, conversion as () => unknown, false, position) as Cell
      : evolveFields(CALL, batch, codec, conversion, position);
  } catch (cause) {
    if (batch.endedBy === undefined) dropCell(batch, CALL);
    const { index, field } = position;
    const place = (index === undefined ? "" : `, record ${index}`) +
      (field === undefined ? "" : `, field ${JSON.stringify(field)}`);
    throw new (index === undefined ? TypeError : Error)(
      `Cannot ${action}${place}: ${messageOf(cause)}`,
      { cause },
    );
  }
}
