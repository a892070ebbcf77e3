// The fast twin of `transfer.ts`, for a slice of records that own nothing but strings at fixed
// offsets. They are copied in one piece, and then mended. On anything unusual it gives up, and the
// general path names the fault.
import type { Codec } from "../../codec/codec.ts";
import type { Descriptor } from "../../codec/descriptor.ts";
import { CHECKED, PADDED } from "../../codec/kind.ts";
import type { AllocContext, Place } from "../../codec/place.ts";
import { shapeOf } from "../../codec/shape.ts";
import { copyData, validate } from "../../engine/bytes.ts";
import type { Scratch } from "../../engine/scratch.ts";
import type { Target } from "../../layout/target.ts";
import { copyBytes, type Region } from "../../memory/memory.ts";
import { FlatText, type Stored } from "./flat_text.ts";
import { elementOf, holdsWord, STORED_TARGET } from "./stored_layout.ts";

/** This bounds the lists below, whatever type a file describes. */
const LARGEST_RECORD = 4096;

const known = new WeakMap<Codec, FlatRecords>();

/** The fast way for a value of this type, if it has one. */
export function flatRecordsOf(type: Descriptor, target: Target): FlatRecords | undefined {
  const record = type.sized ? undefined : elementOf(type, STORED_TARGET);
  if (record === undefined || record.size > LARGEST_RECORD) return undefined;
  if (target !== STORED_TARGET && holdsWord(shapeOf(record))) return undefined;
  if (!known.has(record)) known.set(record, new FlatRecords(record));
  return known.get(record)!.isFlat ? known.get(record) : undefined;
}

class FlatRecords {
  readonly isFlat: boolean;
  readonly #stride: number;
  readonly #text: FlatText;
  /** The offsets of the bytes that may hold no data. */
  readonly #gaps: number[] = [];
  /** The fields that may be no valid value, and those that have data among the gaps. */
  readonly #checked: [Codec, number][] = [];
  readonly #sparse: [Codec, number][] = [];

  constructor(record: Codec) {
    const isSolid = new Uint8Array(record.size);
    this.#stride = record.size;
    this.#text = new FlatText(record.size);
    this.isFlat = this.#add(record, 0, isSolid);
    isSolid.forEach((solid, offset) => solid || this.#gaps.push(offset));
  }

  /** Notes what a field needs, unless only the general path can take it. */
  #add(codec: Codec, offset: number, isSolid: Uint8Array): boolean {
    const { size, plain, kind: { fields, traits, copyBits } } = codec;
    if (size === 0) return true;
    if (fields !== undefined) {
      return fields.codecs.every((field, at) =>
        this.#add(field, offset + fields.offset(at), isSolid)
      );
    }
    if (plain && traits & CHECKED) this.#checked.push([codec, offset]);
    if (plain && (traits & PADDED || copyBits)) this.#sparse.push([codec, offset]);
    else isSolid.fill(1, offset, offset + size);
    return plain || this.#text.add(shapeOf(codec), offset);
  }

  /** Decodes stored records to `address`. If it says false, it has left nothing allocated. */
  load(stored: Stored, context: AllocContext, address: number): boolean {
    const { region, start, text } = stored;
    return succeeds(() => {
      this.#check(region, start, text);
      copyBytes(region, start, context.heap, address, text - start);
      return this.#text.load(stored, context, address);
    });
  }

  /** Encodes records at `start`, where the output has just reserved their room. */
  store({ memory, heap, address }: Place, output: Scratch, start: number): boolean {
    const stride = this.#stride, size = output.end - start;
    return succeeds(() => {
      this.#check(memory, address, address + size);
      copyBytes(memory, address, output.memory, start, size);
      const bytes = output.memory.bytes(start, size);
      for (const offset of this.#gaps) {
        for (let at = offset; at < size; at += stride) bytes[at] = 0;
      }
      for (const [codec, offset] of this.#sparse) {
        for (let at = offset; at < size; at += stride) {
          copyData(codec, memory, address + at, output.memory, start + at, "members");
        }
      }
      return this.#text.store(heap, output, start);
    });
  }

  #check(region: Region, start: number, end: number): void {
    for (const [codec, offset] of this.#checked) {
      for (let at = start + offset; at < end; at += this.#stride) validate(codec, region, at);
    }
  }
}

/** Whether `work` says true. What it throws, the general path will throw again in better words. */
function succeeds(work: () => boolean): boolean {
  try {
    return work();
  } catch {
    return false;
  }
}
