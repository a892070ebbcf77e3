import type { MemoryView } from "./memory.ts";

/** A `DataView` whose first byte has the address `base`. */
export interface Window {
  readonly base: number;
  readonly view: DataView;
}

const WIDEST_ACCESS = 8;

/**
 * For a memory that no one `DataView` covers for good. It reads and writes through the window last
 * used, and asks for another only on leaving it. Each method is written out: as closures, or made
 * in a loop, they are 2 to 4 times slower.
 */
export class WindowedView implements MemoryView {
  readonly #around: (address: number) => Window;
  readonly #measure: () => number;
  #view: DataView = new DataView(new ArrayBuffer(0));
  #base = 0;
  #last = -1;

  /** `around` gives a window that holds the 8 bytes from an address, or as many as exist. */
  constructor(around: (address: number) => Window, measure: () => number) {
    this.#around = around;
    this.#measure = measure;
  }

  get byteLength(): number {
    return this.#measure();
  }

  getInt8(address: number): number {
    return this.#at(address).getInt8(address - this.#base);
  }

  setInt8(address: number, value: number): void {
    this.#at(address).setInt8(address - this.#base, value);
  }

  getUint8(address: number): number {
    return this.#at(address).getUint8(address - this.#base);
  }

  setUint8(address: number, value: number): void {
    this.#at(address).setUint8(address - this.#base, value);
  }

  getInt16(address: number, littleEndian?: boolean): number {
    return this.#at(address).getInt16(address - this.#base, littleEndian);
  }

  setInt16(address: number, value: number, littleEndian?: boolean): void {
    this.#at(address).setInt16(address - this.#base, value, littleEndian);
  }

  getUint16(address: number, littleEndian?: boolean): number {
    return this.#at(address).getUint16(address - this.#base, littleEndian);
  }

  setUint16(address: number, value: number, littleEndian?: boolean): void {
    this.#at(address).setUint16(address - this.#base, value, littleEndian);
  }

  getInt32(address: number, littleEndian?: boolean): number {
    return this.#at(address).getInt32(address - this.#base, littleEndian);
  }

  setInt32(address: number, value: number, littleEndian?: boolean): void {
    this.#at(address).setInt32(address - this.#base, value, littleEndian);
  }

  getUint32(address: number, littleEndian?: boolean): number {
    return this.#at(address).getUint32(address - this.#base, littleEndian);
  }

  setUint32(address: number, value: number, littleEndian?: boolean): void {
    this.#at(address).setUint32(address - this.#base, value, littleEndian);
  }

  getFloat32(address: number, littleEndian?: boolean): number {
    return this.#at(address).getFloat32(address - this.#base, littleEndian);
  }

  setFloat32(address: number, value: number, littleEndian?: boolean): void {
    this.#at(address).setFloat32(address - this.#base, value, littleEndian);
  }

  getFloat64(address: number, littleEndian?: boolean): number {
    return this.#at(address).getFloat64(address - this.#base, littleEndian);
  }

  setFloat64(address: number, value: number, littleEndian?: boolean): void {
    this.#at(address).setFloat64(address - this.#base, value, littleEndian);
  }

  getBigInt64(address: number, littleEndian?: boolean): bigint {
    return this.#at(address).getBigInt64(address - this.#base, littleEndian);
  }

  setBigInt64(address: number, value: bigint, littleEndian?: boolean): void {
    this.#at(address).setBigInt64(address - this.#base, value, littleEndian);
  }

  getBigUint64(address: number, littleEndian?: boolean): bigint {
    return this.#at(address).getBigUint64(address - this.#base, littleEndian);
  }

  setBigUint64(address: number, value: bigint, littleEndian?: boolean): void {
    this.#at(address).setBigUint64(address - this.#base, value, littleEndian);
  }

  #at(address: number): DataView {
    return address >= this.#base && address <= this.#last ? this.#view : this.#move(address);
  }

  #move(address: number): DataView {
    const { base, view } = this.#around(address);
    this.#base = base;
    this.#last = base + view.byteLength - WIDEST_ACCESS;
    return this.#view = view;
  }
}
