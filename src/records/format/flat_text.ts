// The strings of flat records. Their text is stored in one piece, so it is checked and allocated in
// one piece. Each method gives up on anything unusual.
import { descriptorOf } from "../../codec/descriptor.ts";
import type { AllocContext } from "../../codec/place.ts";
import type { Shape } from "../../codec/shape.ts";
import type { Scratch } from "../../engine/scratch.ts";
import type { Allocator } from "../../memory/allocator.ts";
import { Bump } from "../../memory/bump.ts";
import { GRANULE } from "../../memory/free_space.ts";
import { Heap } from "../../memory/heap.ts";
import { copyBytes, type MemoryView, type Region, zeroBytes } from "../../memory/memory.ts";
import { getWord, setWord } from "../../memory/word.ts";
import { str } from "../../types/text.ts";
import { checkText, STORED_WORD } from "./stored_layout.ts";

/** Records from `start`, and then their text from `text` up to `end`. */
export interface Stored {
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

/**
 * The steps in which this allocator lets one block be cut into blocks that are freed one by one. An
 * arena frees nothing, and a heap keeps no record of the blocks that are in use.
 */
function granuleOf({ allocate, deallocate }: Allocator): number | undefined {
  const is = (type: Allocator) => allocate === type.allocate && deallocate === type.deallocate;
  return is(Bump.prototype) ? 1 : is(Heap.prototype) ? GRANULE : undefined;
}

/** The strings of one type of record. */
export class FlatText {
  readonly #stride: number;
  readonly #slots: Slot[] = [];

  constructor(stride: number) {
    this.#stride = stride;
  }

  /** Notes a field, if it is a string or an option of one. */
  add(shape: Shape, offset: number): boolean {
    const pointer = shape.form === "nullable" ? shape.inner : shape;
    if (!("pointee" in pointer) || pointer.pointee.form !== "str") return false;
    this.#slots.push({ offset, size: shape.size, isOptional: pointer !== shape });
    return true;
  }

  /** Gives the records at `address` their text. If it says false, it has left nothing allocated. */
  load(stored: Stored, { allocator, heap }: AllocContext, address: number): boolean {
    const { region, start, text, end } = stored, granule = granuleOf(allocator);
    if (this.#slots.length === 0) return text === end;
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
  store(heap: Region, output: Scratch, start: number): boolean {
    if (this.#slots.length === 0) return true;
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

/** If the whole text is UTF-8, so is each string, unless one starts inside a character. */
function isInsideCharacter(view: MemoryView, address: number): boolean {
  return (view.getUint8(address) & 0xc0) === 0x80;
}
