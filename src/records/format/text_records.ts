// The fast twin of `transfer.ts`, for records that own nothing but strings at fixed offsets. Their
// text is stored in one piece, so it is checked and allocated in one piece. On anything unusual it
// gives up, and the general path then names the fault.
import type { Codec } from "../../codec/codec.ts";
import { type Descriptor, descriptorOf } from "../../codec/descriptor.ts";
import type { AllocContext } from "../../codec/place.ts";
import { membersOf, type Shape, shapeOf } from "../../codec/shape.ts";
import type { Target } from "../../layout/target.ts";
import type { Allocator } from "../../memory/allocator.ts";
import { Bump } from "../../memory/bump.ts";
import { GRANULE } from "../../memory/free_space.ts";
import { Heap } from "../../memory/heap.ts";
import { copyBytes, type MemoryView, type Region } from "../../memory/memory.ts";
import { getWord, setWord } from "../../memory/word.ts";
import { str } from "../../types/text.ts";
import { CopierBuilder, type Regions, type RunCopier } from "./copiers.ts";
import type { Source } from "./encoder.ts";
import { STORED_TARGET, STORED_WORD } from "./schema.ts";
import { checkText } from "./transfer.ts";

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
  readonly isOptional: boolean;
  readonly hasCapacity: boolean;
}

const SIZE_AT = STORED_WORD, CAPACITY_AT = 2 * STORED_WORD;
const MOST_SLOTS = 256;

const known = new WeakMap<Descriptor, TextRecords | undefined>();

/** The fast way for this slice, if it has one. */
export function textRecordsOf(type: Descriptor, target: Target): TextRecords | undefined {
  if (target !== STORED_TARGET || type.recipe.form !== "slice") return undefined;
  if (!known.has(type)) {
    const record = type.children[0].codec(target);
    const slots: Slot[] = [];
    const fits = !record.plain && record.selfContained && findSlots(shapeOf(record), 0, slots);
    known.set(type, fits ? new TextRecords(record, slots) : undefined);
  }
  return known.get(type);
}

function findSlots(shape: Shape, offset: number, slots: Slot[]): boolean {
  if (shape.plain || shape.size === 0) return true;
  const pointer = shape.form === "nullable" ? shape.inner : shape;
  if ("pointee" in pointer && pointer.pointee.form === "str") {
    const slot = { offset, isOptional: pointer !== shape, hasCapacity: shape.size > CAPACITY_AT };
    return slots.push(slot) <= MOST_SLOTS;
  }
  return shape.form === "struct" &&
    membersOf(shape).every((member) => findSlots(member.shape, offset + member.offset, slots));
}

/**
 * The steps in which this allocator lets one block be cut into blocks that are freed one by one. An
 * arena frees nothing, and a heap keeps no record of the blocks that are in use.
 */
function granuleOf({ allocate, deallocate }: Allocator): number | undefined {
  const is = (type: Allocator) => allocate === type.allocate && deallocate === type.deallocate;
  return is(Bump.prototype) ? 1 : is(Heap.prototype) ? GRANULE : undefined;
}

class TextRecords {
  readonly #size: number;
  readonly #slots: readonly Slot[];
  /** These two copy and check all but the strings. */
  readonly #loadRest: RunCopier<Regions>;
  readonly #storeRest: RunCopier<Regions>;

  constructor(record: Codec, slots: readonly Slot[]) {
    const rest = (clearsPadding: boolean) =>
      new CopierBuilder({ clearsPadding, pointer: () => undefined }).run(record, record);
    this.#size = record.size;
    this.#slots = slots;
    this.#loadRest = rest(false);
    this.#storeRest = rest(true);
  }

  /** Decodes stored records to `address`. If it says false, it has left nothing allocated. */
  load(stored: Stored, { allocator, heap }: AllocContext, address: number, count: number): boolean {
    const granule = granuleOf(allocator);
    return granule !== undefined && succeeds(() => {
      checkUtf8(stored.region, stored.text, stored.end);
      this.#loadRest({ from: stored.region, to: heap }, stored.start, address, count);
      const most = stored.end - stored.text + count * this.#slots.length * (granule - 1);
      const block = allocator.allocate(most, 1);
      if (granule === 1) copyBytes(stored.region, stored.text, heap, block, most);
      const used = this.#pointToText(stored, heap.view, address, block, granule);
      if (most > (used ?? 0)) allocator.deallocate(block + (used ?? 0), most - (used ?? 0), 1);
      return used !== undefined;
    });
  }

  /** Encodes records at `start`. `reserve` makes room after them, and says where. */
  store(source: Source, output: Region, start: number, reserve: (size: number) => number): boolean {
    return succeeds(() => {
      this.#storeRest({ from: source.memory, to: output }, source.address, start, source.length);
      const text = reserve(0);
      return this.#gatherText(source.heap, output, start, reserve) &&
        checkUtf8(output, text, reserve(0));
    });
  }

  /**
   * Gives each string its address in `block`, and copies it there unless the text is there whole.
   * Returns the bytes used, if the strings share out the text exactly.
   */
  #pointToText(stored: Stored, view: MemoryView, first: number, block: number, granule: number) {
    const { region: { view: input }, start, text, end } = stored;
    const slots = this.#slots, stride = this.#size, last = first + text - start;
    let source = text, address = block;
    for (let record = first; record < last; record += stride) {
      for (let index = 0; index < slots.length; index++) {
        const slot = slots[index], at = record + slot.offset;
        const word = view.getInt32(at, true), size = view.getInt32(at + SIZE_AT, true);
        if ((view.getInt32(at + 4, true) | view.getInt32(at + SIZE_AT + 4, true)) !== 0) return;
        if (word !== 1 && !(word === 0 && slot.isOptional)) return;
        if (slot.hasCapacity) setWord(view, at + CAPACITY_AT, STORED_WORD, size);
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

  /** Copies what the records point to behind them, and takes their addresses out. */
  #gatherText(heap: Region, output: Region, start: number, reserve: (size: number) => number) {
    const input = heap.view, slots = this.#slots, stride = this.#size, text = reserve(0);
    // Strings that lie side by side in the heap are copied together.
    let source = 0, next = 0, view = output.view;
    for (let record = start; record < text; record += stride) {
      for (let index = 0; index < slots.length; index++) {
        const slot = slots[index], at = record + slot.offset;
        const address = getWord(view, at, STORED_WORD), size = view.getUint32(at + SIZE_AT, true);
        if (address === 0 && slot.isOptional) continue;
        if (address === 0 || view.getInt32(at + SIZE_AT + 4, true) !== 0) return false;
        view.setInt32(at, 1, true);
        view.setInt32(at + 4, 0, true);
        if (slot.hasCapacity) {
          if (size > getWord(view, at + CAPACITY_AT, STORED_WORD)) return false;
          setWord(view, at + CAPACITY_AT, STORED_WORD, 0);
        }
        if (size === 0) continue;
        if (isInsideCharacter(input, address)) return false;
        if (address !== next) {
          copyBytes(heap, source, output, reserve(next - source), next - source);
          view = output.view;
          source = address;
        }
        next = address + size;
      }
    }
    copyBytes(heap, source, output, reserve(next - source), next - source);
    return true;
  }
}

function checkUtf8(region: Region, text: number, end: number): true {
  checkText(descriptorOf(str, ""), region, text, end - text);
  return true;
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
