// The rows that hold a set's records, and the checks that they add up.
import { isLength } from "../../layout/layout.ts";
import { type Described, recordCodec } from "../format/describe_type.ts";
import { checkStoredType } from "../format/difference.ts";
import { checkVersion } from "../format/envelope.ts";
import { damaged } from "../format/errors.ts";
import { STORED_TARGET } from "../format/stored_layout.ts";
import { cover, type Range, rangesBetween } from "./ranges.ts";
import type { Session } from "./session.ts";
import { CHUNKS, type StoredSet } from "./sets.ts";

/** Adding up this many chunks costs less than reading one. */
const FEW_CHUNKS = 64;

/** A blob of `size` bytes, which holds the records from the index `start` up to `end`. */
export interface Chunk {
  readonly start: number;
  readonly end: number;
  readonly position: number;
  readonly size: number;
  /** Only if it was asked for. */
  readonly bytes?: unknown;
}

/** The chunk that holds this record. */
export function chunkAt(session: Session, set: StoredSet, index: number, withBytes = false): Chunk {
  const [[wanted]] = rangesBetween(set.ranges, index, index + 1);
  const sql = `SELECT start, length, length(bytes), ${withBytes ? "bytes" : "NULL"} FROM ${CHUNKS}
    WHERE set_id = ? AND start <= ? ORDER BY start DESC LIMIT 1`;
  const [row = []] = session.select(sql, set.id, wanted);
  const [position, length, size] = [Number(row[0]), Number(row[1]), Number(row[2])];
  const start = index - (wanted - position), end = start + length;
  if (!(index < end)) throw damagedChunks(session, "leave a gap", index);
  if (rangesBetween(set.ranges, start, end)[0][1] !== length) {
    throw damagedChunks(session, "reach outside the set", index);
  }
  return { start, end, position, size, bytes: row[3] };
}

export function damagedChunks(session: Session, fault: string, index: number): Error {
  return damaged(session.action, `its chunks ${fault} at record ${index}`);
}

export function insertChunk(session: Session, id: number, range: Range, bytes: Uint8Array): void {
  const sql = `INSERT INTO ${CHUNKS} (set_id, start, length, bytes) VALUES (?, ?, ?, ?)`;
  session.run(sql, id, ...range, bytes);
}

/** Deletes the chunks that start within a range. */
export function deleteChunks(session: Session, id: number, [position, length]: Range): void {
  const sql = `DELETE FROM ${CHUNKS} WHERE set_id = ? AND start >= ? AND start < ?`;
  session.run(sql, id, position, position + length);
}

export function measureSet(session: Session, id: number): { length: number; size: number } {
  const sql = `SELECT total(length), total(length(bytes)) FROM ${CHUNKS} WHERE set_id = ?`;
  const [length, size] = session.select(sql, id)[0].map(Number);
  return { length, size };
}

/**
 * Throws unless the set is of this type, and its chunks can hold what it says that it has. A quick
 * check takes constant time: of a large set, it looks only at the first and last chunks.
 */
export function checkSet(session: Session, set: StoredSet, described: Described, quick = false) {
  const { action } = session;
  checkVersion(action, set.format);
  const advice = ". To change a set's type, use recordMigration(). To read only some of its " +
    "fields, use openRecords() with ignoreExtraFields";
  checkStoredType(action, set.type, described, { advice });
  if (!cover(set.ranges, set.length)) {
    throw damaged(action, `its ranges do not hold ${set.length} records`);
  }
  const many = `SELECT 1 FROM ${CHUNKS} WHERE set_id = ? LIMIT 1 OFFSET ${FEW_CHUNKS}`;
  if (quick && set.length >= FEW_CHUNKS && session.select(many, set.id).length > 0) {
    return [0, set.length - 1].forEach((index) => chunkAt(session, set, index));
  }
  const { length, size } = measureSet(session, set.id);
  const least = length * recordCodec(described, STORED_TARGET).size;
  if (length === set.length && isLength(length) && least <= size) return;
  const found = `its chunks have ${length} in ${size} bytes`;
  throw damaged(action, `the set has ${set.length} records, and ${found}`);
}
