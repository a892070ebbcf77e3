import { hex } from "../memory/allocator.ts";
import { Region } from "../memory/memory.ts";
import { type Window, WindowedView } from "../memory/windowed_view.ts";
import { pointerAt } from "./access.ts";

// V8 counts each window as external memory, and is slow at very large offsets. So windows are
// small, made only around addresses in use, and kept: making them again would provoke collections.
const WINDOW_SIZE = 2 ** 22;
/** A window runs into the next by this much, so that no number lies across two. */
const OVERLAP = 8;
/** No system maps the first page, so an address below this is a null pointer plus an offset. */
const LOWEST = 4096;
export const ADDRESS_SPACE = 2 ** 53;

const windows = new Map<number, Window>();

function checkRange(address: number, length: number): void {
  const isWhole = Number.isInteger(address) && Number.isInteger(length);
  if (isWhole && length >= 0 && address >= LOWEST && address <= ADDRESS_SPACE - length) return;
  throw new RangeError(`Cannot use ${length} bytes at ${hex(address)}: no memory can lie there`);
}

function bufferAt(address: number, length: number): ArrayBuffer {
  return Deno.UnsafePointerView.getArrayBuffer(pointerAt(address), length);
}

function around(address: number): Window {
  checkRange(address, 1);
  const index = Math.floor(address / WINDOW_SIZE);
  let window = windows.get(index);
  if (window === undefined) {
    const base = Math.max(index * WINDOW_SIZE, LOWEST);
    window = { base, view: new DataView(bufferAt(base, WINDOW_SIZE + OVERLAP)) };
    windows.set(index, window);
  }
  return window;
}

/** A buffer of its own: a window spans unmapped pages, and must not reach code that copies it. */
function bytes(address: number, length: number): Uint8Array {
  checkRange(address, length);
  return new Uint8Array(bufferAt(address, length));
}

const view = new WindowedView(around, () => ADDRESS_SPACE);

/** The whole address space of this process, with a lifetime of its own. */
export function nativeRegion(): Region {
  const region = Region.following({ view, bytes });
  region.replace(view);
  return region;
}

/** Whether a region's addresses are real pointers, as those of a `Heap` or a module are not. */
export function isNative(region: Region): boolean {
  return region.view === view;
}
