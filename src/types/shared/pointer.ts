import type { Codec, Viewer } from "../../codec/codec.ts";
import { DEEPEST_TYPE, type Descriptor, sameType } from "../../codec/descriptor.ts";
import {
  CHECKED,
  type Kind,
  OWNS,
  type Reader,
  TIED,
  UNIQUE,
  type Writer,
} from "../../codec/kind.ts";
import { invalid, type Path } from "../../codec/messages.ts";
import { type Block, freeBlock } from "../../codec/place.ts";
import { type Pointee, type ShapeDetails, shapeOf } from "../../codec/shape.ts";
import { takeOut } from "../../engine/take.ts";
import { type Code, isGenerated } from "../../fast/code.ts";
import type { Layout } from "../../layout/layout.ts";
import { pointerSize, type Target } from "../../layout/target.ts";
import type { Allocator } from "../../memory/allocator.ts";
import type { Region } from "../../memory/memory.ts";
import { emitSetWord, getWord, setWord } from "../../memory/word.ts";
import { Cell, cellBehind } from "../../ownership/cell.ts";
import { cellOf, type Handle } from "../../ownership/handle.ts";

/** What `box/` says about one of its pointer types. */
export interface PointerForm {
  readonly pointee: Descriptor;
  /** The block, where it is not just the pointee's. */
  layout?(target: Target): Layout;
  /** Whether a value is the sort of handle that this field holds. */
  accepts(value: unknown): value is Handle;
  wrap(cell: Cell): Handle;
}

/** A host value stands for a trait object, and so gets the second word of `Box<dyn Fn>`. */
function needsTwoWords({ pointee, layout }: PointerForm): boolean {
  return !pointee.sized || (pointee.recipe.form === "host" && layout === undefined);
}

/** An owning pointer as a field: an address, then a length or a type id if it is wide. */
export class PointerKind implements Kind {
  readonly size: number;
  readonly align: number;
  readonly traits: number = OWNS | TIED | UNIQUE | CHECKED;
  readonly weight: number;
  readonly form: PointerForm;
  protected readonly target: Target;

  constructor(form: PointerForm, target: Target, isWide: boolean = needsTwoWords(form)) {
    this.align = pointerSize(target);
    this.size = isWide ? 2 * this.align : this.align;
    this.weight = isWide ? Infinity : 16;
    this.form = form;
    this.target = target;
  }

  write(writer: Writer, offset: number, value: unknown, path: Path): void {
    const { pointee } = this.form;
    const cell = this.form.accepts(value) ? cellOf(value) : undefined;
    // Any other value, even a handle, may still be something to box.
    if (cell === undefined || !sameType(cell.codec.type, pointee)) {
      writer.box(this, offset, pointee, value, path);
    } else if (writer.mode === "unwrap") {
      writer.box(this, offset, cell.codec, takeOut(cell, writer.call), path);
    } else {
      const receive = () => this.point(writer.memory, offset, cell.address, cell.codec);
      writer.move(cell, path, true, receive);
    }
  }

  read(reader: Reader, memory: Region, address: number): unknown {
    const block = this.pointee(memory, address, reader.context.heap);
    if (reader.mode !== "take") return reader.follow(block);
    const { allocator, heap } = reader.context;
    const cell = new Cell(allocator, heap, block.codec, block.address, block.layout);
    const handle = this.form.wrap(cell);
    reader.loans.push(handle);
    return handle;
  }

  blank(open: Set<Kind>): unknown {
    const { pointee } = this.form;
    if (open.has(this)) throw new TypeError(`Cannot make a default ${pointee.name}: it has no end`);
    if (open.size === DEEPEST_TYPE) {
      throw new RangeError(`Cannot make a default value that is over ${DEEPEST_TYPE} boxes deep`);
    }
    return blankOf(pointee, this.target, new Set(open).add(this));
  }

  shape(): ShapeDetails {
    return { form: "pointer", pointee: this.#pointeeShape() };
  }

  viewer(codec: Codec): Viewer {
    return (lease, address) => {
      lease.open();
      return this.form.wrap(cellBehind(lease).child(address, codec));
    };
  }

  check(memory: Region, address: number): void {
    this.pointee(memory, address);
  }

  pointee(memory: Region, slot: number, _heap?: Region): Block {
    const { pointee } = this.form;
    const { view } = memory;
    const word = this.align;
    const address = getWord(view, slot, word);
    if (address === 0) throw invalid(`a box of ${pointee.name}`, "its pointer is null");
    const codec = pointee.sized
      ? pointee.codec(this.target)
      : pointee.concrete(this.target, getWord(view, slot + word, word));
    return { address, codec, layout: this.layoutFor(codec) };
  }

  pointsToPlain(): boolean {
    const { pointee } = this.form;
    return pointee.recipe.form !== "any" && pointee.isPlain(this.target);
  }

  emitFree(code: Code, at: number): string {
    return `const block = ${code.constant(this)}.pointee(m, a + ${at}, context.heap);
      ${code.constant(freeBlock)}(context, block.address, block.layout);`;
  }

  layoutFor(pointee: Codec): Layout {
    return this.form.layout?.(this.target) ?? pointee;
  }

  point(memory: Region, slot: number, address: number, pointee: Codec): void {
    const word = this.align;
    setWord(memory.view, slot, word, address);
    if (this.size > word) setWord(memory.view, slot + word, word, pointee.kind.meta ?? 0);
  }

  /** The cell of a handle that can move in as it is. */
  movable(value: unknown, allocator: Allocator): Cell | undefined {
    if (!this.form.accepts(value)) return undefined;
    // Not `cellOf`, which has seen every class of handle.
    const cell = value["~cell"];
    const isReady = cell.allocator === allocator && cell.isClaimable &&
      cell.codec === this.form.pointee.codec(this.target);
    return isReady ? cell : undefined;
  }

  /** A handle is moved in, and plain data is boxed. */
  emitWrite(code: Code, value: string, at: number): string {
    const point = (address: string) => emitSetWord(`a + ${at}`, this.align, address);
    const cell = code.local(`${code.constant(this)}.movable(${value}, allocator)`);
    code.moves.push(cell);
    const pointee = this.form.pointee.codec(this.target);
    if (!pointee.plain || !isGenerated(pointee) || this.form.layout !== undefined) {
      code.require(`${cell} !== undefined`);
      return point(`${cell}.address`);
    }
    code.line(`if (${cell} === undefined) {`);
    // Only the general path tells a unit from a missing field.
    code.require(`${value} !== undefined`);
    const block = { codec: code.local(code.constant(pointee)), address: code.local("0") };
    const stores = pointee.kind.emitWrite!(code, value, 0);
    code.line("}");
    code.blocks.push(block);
    return `if (${cell} === undefined) { const a = ${block.address}; ${stores} }
      ${point(`${cell}?.address ?? ${block.address}`)}`;
  }

  #pointeeShape(): Pointee {
    const { form: { pointee, layout }, target } = this;
    const { form } = pointee.recipe;
    if (form === "str" || form === "cstr") return { form };
    if (form === "slice") return { form, shape: () => shapeOf(pointee.children[0].codec(target)) };
    if (this.size > this.align) return { form: "erased" };
    return { form: layout ? "stage" : "value", shape: () => shapeOf(pointee.codec(target)) };
  }
}

export function blankOf(type: Descriptor, target: Target, open = new Set<Kind>()): unknown {
  return type.sized ? type.codec(target).kind.blank(open) : type.recipe.unsized!.blank();
}
