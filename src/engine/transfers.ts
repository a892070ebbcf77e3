import { TIED, type Writer } from "../codec/kind.ts";
import { type Path, writeError } from "../codec/messages.ts";
import { OwnershipError } from "../memory/errors.ts";
import type { Cell } from "../ownership/cell.ts";
import { cellOf, Handle } from "../ownership/handle.ts";
import { closerOf, isHeld, storeHost } from "../ownership/hosts.ts";
import { checkAddresses } from "./addresses.ts";

/** The handles and host values that one write takes over. Each is checked now, and taken at the end. */
export class Transfers {
  /** The host values, apart from handles, with their slots. */
  readonly hosts: { readonly slot: number; readonly value: unknown }[] = [];
  readonly #writer: Writer;
  /** For each handle, what writes it to its slot. */
  readonly #moves = new Map<Cell, () => void>();
  #closables: Set<unknown> | undefined;

  constructor(writer: Writer) {
    this.#writer = writer;
  }

  /** `isBlock` says that the handle's block moves in, and not only its value. */
  addHandle(cell: Cell, path: Path, isBlock: boolean, receive: () => void): void {
    const { call, target, context: { allocator } } = this.#writer;
    cell.claim(call);
    if (cell.allocator !== allocator && (isBlock || (cell.codec.kind.traits & TIED) !== 0)) {
      const remedy = "Make it with the same allocator, or copy it with clone(allocator)";
      throw writeError(path, OwnershipError, `its handle belongs to another allocator. ${remedy}`);
    }
    if (cell.allocator.target !== target) {
      const reason = `its handle is laid out for ${cell.allocator.target}`;
      throw writeError(path, OwnershipError, `${reason}. Make it anew with this allocator`);
    }
    if (!isBlock) checkAddresses(cell, allocator, { path });
    this.#addMove(cell, path, receive);
  }

  addHost(slot: number, value: unknown, path: Path): void {
    const writer = this.#writer;
    if (value instanceof Handle) {
      cellOf(value).claim(writer.call);
      const receive = () => storeHost(writer, slot, value.move());
      return this.#addMove(cellOf(value), path, receive);
    }
    if (closerOf(value) !== undefined) {
      if (isHeld(value) || (this.#closables ??= new Set()).has(value)) {
        const reason =
          "a box owns this value already, and both would close it. Take it out with intoInner() first";
        throw writeError(path, OwnershipError, reason);
      }
      this.#closables.add(value);
    }
    this.hosts.push({ slot, value });
  }

  /** Takes them all, or throws and takes none. They are going into `destination`, if that exists. */
  commit(destination?: Cell): void {
    const { call } = this.#writer;
    for (const cell of this.#moves.keys()) {
      cell.claim(call);
      if (destination?.sharesOwnerWith(cell)) {
        throw new OwnershipError(`Cannot move this ${cell.codec.name} into itself`);
      }
    }
    for (const [cell, receive] of this.#moves) {
      receive();
      cell.end(call);
    }
    for (const { slot, value } of this.hosts) storeHost(this.#writer, slot, value);
  }

  #addMove(cell: Cell, path: Path, receive: () => void): void {
    if (this.#moves.has(cell)) {
      const reason = "the same handle is moved twice. Give one of the places a clone()";
      throw writeError(path, OwnershipError, reason);
    }
    this.#moves.set(cell, receive);
  }
}
