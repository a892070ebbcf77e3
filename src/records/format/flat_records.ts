// The fast twin of `transfer.ts`, for a slice of records that own nothing but strings at fixed
// offsets. They are copied in one piece, and then mended. Their text is stored in one piece, so it
// is checked and allocated in one too. On anything unusual it gives up, and the general path names
// the fault.
import type { Codec } from "../../codec/codec.ts";
import { type Descriptor, descriptorOf } from "../../codec/descriptor.ts";
import { CHECKED, PADDED } from "../../codec/kind.ts";
import type { AllocContext, Place } from "../../codec/place.ts";
import { shapeOf } from "../../codec/shape.ts";
import { copyData, validate } from "../../engine/bytes.ts";
import type { Scratch } from "../../engine/scratch.ts";
import type { Target } from "../../layout/target.ts";
import type { Allocator } from "../../memory/allocator.ts";
import { Bump } from "../../memory/bump.ts";
import { GRANULE } from "../../memory/free_space.ts";
import { Heap } from "../../memory/heap.ts";
import { copyBytes, type MemoryView, type Region, zeroBytes } from "../../memory/memory.ts";
import { getWord, setWord } from "../../memory/word.ts";
import { str } from "../../types/text.ts";
import { checkText, elementOf, holdsWord, STORED_TARGET, STORED_WORD } from "./stored_layout.ts";

/** Records from `start`, and then their text from `text` up to `end`. */
interface Stored {
  readonly region: Region;
  readonly start: number;
  readonly text: number;
  readonly end: number;
}

/** Where a string's address lies in a record. Its size is the next word. */
interface Slot {
  readonly offset: number;
  readonly size: number;
  readonly isOptional: boolean;
}

const SIZE_AT = STORED_WORD, CAPACITY_AT = 2 * STORED_WORD;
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
  readonly #slots: Slot[] = [];
  /** The offsets of the bytes that may hold no data. */
  readonly #gaps: number[] = [];
  /** The fields that may be no valid value, and those that have data among the gaps. */
  readonly #checked: [Codec, number][] = [];
  readonly #sparse: [Codec, number][] = [];

  constructor(record: Codec) {
    const isSolid = new Uint8Array(record.size);
    this.#stride = record.size;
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
    if (plain) return true;
    const shape = shapeOf(codec), pointer = shape.form === "nullable" ? shape.inner : shape;
    this.#slots.push({ offset, size, isOptional: pointer !== shape });
    return "pointee" in pointer && pointer.pointee.form === "str";
  }

  /** Decodes stored records to `address`. If it says false, it has left nothing allocated. */
  load(stored: Stored, context: AllocContext, address: number): boolean {
    const { region, start, text, end } = stored;
    return succeeds(() => {
      this.#check(region, start, text);
      copyBytes(region, start, context.heap, address, text - start);
      return this.#slots.length === 0 ? text === end : this.#loadText(stored, context, address);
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
      return this.#slots.length === 0 || this.#storeText(heap, output, start);
    });
  }

  #check(region: Region, start: number, end: number): void {
    for (const [codec, offset] of this.#checked) {
      for (let at = start + offset; at < end; at += this.#stride) validate(codec, region, at);
    }
  }

  #loadText(stored: Stored, { allocator, heap }: AllocContext, address: number): boolean {
    const { region, start, text, end } = stored, granule = granuleOf(allocator);
    if (granule === undefined) return false;
    checkText(descriptorOf(str, ""), region, text, end - text);
    const most = end - text + (text - start) / this.#stride * this.#slots.length * (granule - 1);
    const block = allocator.allocate(most, 1);
    if (granule === 1) copyBytes(region, text, heap, block, most);
    const used = this.#pointToText(stored, heap.view, address, block, granule);
    if (most > (used ?? 0)) allocator.deallocate(block + (used ?? 0), most - (used ?? 0), 1);
    return used !== undefined;
  }

  /**
   * Gives each string its address in `block`, and copies it there unless the text is there whole.
   * Returns the bytes used, if the strings share out the text exactly.
   */
  #pointToText(stored: Stored, view: MemoryView, first: number, block: number, granule: number) {
    const { region: { view: input }, start, text, end } = stored;
    const slots = this.#slots, stride = this.#stride, last = first + text - start;
    let source = text, address = block;
    for (let record = first; record < last; record += stride) {
      for (let index = 0; index < slots.length; index++) {
        const slot = slots[index], at = record + slot.offset;
        const word = view.getInt32(at, true), size = view.getInt32(at + SIZE_AT, true);
        if ((view.getInt32(at + 4, true) | view.getInt32(at + SIZE_AT + 4, true)) !== 0) return;
        if (word !== 1 && !(word === 0 && size === 0 && slot.isOptional)) return;
        if (slot.size > CAPACITY_AT) setWord(view, at + CAPACITY_AT, STORED_WORD, size);
        // An empty string's address is 1, as it is stored.
        if (size === 0) continue;
        if (size < 0 || size > end - source || isInsideCharacter(input, source)) return;
        view.setUint32(at, address, true);
        if (address >= 2 ** 32) setWord(view, at, STORED_WORD, address);
        // The last word may run over: into the granule's padding, and out of the checksum.
        for (let done = 0; granule > 1 && done < size; done += 4) {
          view.setInt32(address + done, input.getInt32(source + done, true), true);
        }
        source += size;
        address += size + (-size & granule - 1);
      }
    }
    return source === end ? address - block : undefined;
  }

  /** Copies what the records at `start` point to behind them, and takes their addresses out. */
  #storeText(heap: Region, output: Scratch, start: number): boolean {
    const input = heap.view, slots = this.#slots, stride = this.#stride, text = output.end;
    // Strings that lie side by side in the heap are copied together.
    let source = 0, next = 0, view = output.memory.view;
    for (let record = start; record < text; record += stride) {
      for (let index = 0; index < slots.length; index++) {
        const slot = slots[index], at = record + slot.offset;
        const address = getWord(view, at, STORED_WORD), size = view.getUint32(at + SIZE_AT, true);
        if (address === 0 && slot.isOptional) {
          zeroBytes(output.memory, at, slot.size);
          continue;
        }
        if (address === 0 || view.getInt32(at + SIZE_AT + 4, true) !== 0) return false;
        view.setInt32(at, 1, true);
        view.setInt32(at + 4, 0, true);
        if (slot.size > CAPACITY_AT) {
          if (size > getWord(view, at + CAPACITY_AT, STORED_WORD)) return false;
          setWord(view, at + CAPACITY_AT, STORED_WORD, 0);
        }
        if (size === 0) continue;
        if (isInsideCharacter(input, address)) return false;
        if (address !== next) {
          copyBytes(heap, source, output.memory, output.reserve(next - source), next - source);
          view = output.memory.view;
          source = address;
        }
        next = address + size;
      }
    }
    copyBytes(heap, source, output.memory, output.reserve(next - source), next - source);
    checkText(descriptorOf(str, ""), output.memory, text, output.end - text);
    return true;
  }
}

/**
 * The steps in which this allocator lets one block be cut into blocks that are freed one by one. An
 * arena frees nothing, and a heap keeps no record of the blocks that are in use.
 */
function granuleOf({ allocate, deallocate }: Allocator): number | undefined {
  const is = (type: Allocator) => allocate === type.allocate && deallocate === type.deallocate;
  return is(Bump.prototype) ? 1 : is(Heap.prototype) ? GRANULE : undefined;
}

/** If the whole text is UTF-8, so is each string, unless one starts inside a character. */
function isInsideCharacter(view: MemoryView, address: number): boolean {
  return (view.getUint8(address) & 0xc0) === 0x80;
}

/** Whether `work` says true. What it throws, the general path will throw again in better words. */
function succeeds(work: () => boolean): boolean {
  try {
    return work();
  } catch {
    return false;
  }
}
