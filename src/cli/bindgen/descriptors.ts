import { descriptorOf } from "../../codec/descriptor.ts";
import { shapeOf } from "../../codec/shape.ts";
import type { Target } from "../../layout/target.ts";
import * as t from "../../t.ts";
import { Comparer } from "../layout/against/compare.ts";
import type { Header } from "../layout/against/header.ts";
import {
  type CType,
  type Field,
  isTagged,
  isVoid,
  type LeftOut,
  resolved,
  type Tagged,
  type Typedef,
} from "./c_types.ts";
import { type Measures, namedFields, type NumberName } from "./measure.ts";
import {
  bytes,
  type Described,
  type Goal,
  layoutOf,
  type Placed,
  structOf,
  unionOf,
} from "./records.ts";

type Named = Typedef | Tagged;

export interface Context {
  readonly target: Target;
  readonly measures: Measures;
  /** The types that the module exports, and under which names. */
  readonly exports: ReadonlyMap<Named, string>;
}

const POINTER: Described = { text: "t.ptr", type: t.ptr };

const scalar = (name: NumberName): Described => ({ text: `t.${name}`, type: t[name] });

function isChar(type: CType): boolean {
  const found = resolved(type);
  return found.kind === "builtin" && found.name === "char";
}

export function spellingOf(type: CType): string {
  if (type.kind === "array") return spellingOf(type.of);
  return "name" in type ? `${isTagged(type) ? `${type.kind} ` : ""}${type.name}` : type.kind;
}

/** Describes C's types. Each is defined after those that it holds. */
export class Descriptors {
  readonly definitions = new Map<Named, Described>();
  readonly leftOut: LeftOut = new Map();
  readonly #context: Context;
  /** The types that the compiler did not confirm, and why. */
  readonly #refused: ReadonlyMap<CType, string>;

  private constructor(context: Context, refused: ReadonlyMap<CType, string>) {
    this.#context = context;
    this.#refused = refused;
    for (const [type, name] of context.exports) {
      const reason = refused.get(type);
      if (reason !== undefined) {
        this.leftOut.set(isTagged(type) ? `the fields of ${name}` : name, reason);
      }
      if (this.of(type) || reason !== undefined || !context.measures.layouts.has(type)) continue;
      this.leftOut.set(name, `${spellingOf(resolved(type))} has no descriptor`);
    }
  }

  /** Descriptors that `--against` finds no difference in. */
  static async confirmed(context: Context, header: Header): Promise<Descriptors> {
    const refused = new Map<CType, string>();
    while (true) {
      const descriptors = new Descriptors(context, refused);
      const [type, reason] = await descriptors.#firstDifference(header) ?? [];
      if (type === undefined) return descriptors;
      if (refused.has(type)) throw new Error(`Cannot describe ${spellingOf(type)}: ${reason}`);
      refused.set(type, `the compiler disagrees: ${reason}`);
    }
  }

  /** The type by its name, if it has one. Undefined if it has no size, or cannot be described. */
  of(type: CType): Described | undefined {
    const { exports, measures } = this.#context;
    if (type.kind === "pointer") return this.#pointer(type.to);
    if (type.kind === "array") return this.#array(type.of, type.length);
    if (type.kind === "function" || type.kind === "other") return undefined;
    const number = measures.number(type);
    if (type.kind === "builtin") return number && scalar(number);
    if (type.kind === "typedef" && (!exports.has(type) || this.#refused.has(type))) {
      return this.of(type.type);
    }
    if (!exports.has(type)) return number && scalar(number);
    const definition = this.definitions.get(type) ??
      (type.kind === "typedef" ? this.of(type.type) : number ? scalar(number) : this.#whole(type));
    if (definition === undefined) return undefined;
    this.definitions.set(type, definition);
    return { ...definition, text: exports.get(type)! };
  }

  /** The types that follow from a difference differ too, so only the first counts. */
  async #firstDifference(header: Header): Promise<readonly [Named, string] | undefined> {
    const { target, measures } = this.#context;
    const comparer = new Comparer(header);
    const pairs = [...this.definitions].flatMap(([type, described]) => {
      const layout = measures.layouts.get(type);
      if (layout === undefined) return [];
      // The fields behind a typedef have been asked about already, under the struct's own name.
      const { spelling } = measures.layouts.get(resolved(type)) ?? layout;
      const shape = shapeOf(descriptorOf(described.type, "bindgen").codec(target));
      comparer.expect(shape, spelling);
      return [{ type, shape, theirs: { ...layout, spelling } }];
    });
    const differences = await Promise.all(pairs.map(async ({ type, shape, theirs }) => {
      const findings = await comparer.whole(shape, type.name, theirs);
      const found = findings.find(({ kind }) => kind === "difference");
      return found && [type, [found.field, found.message].filter(Boolean).join(": ")] as const;
    }));
    return differences.find(Boolean);
  }

  #pointer(to: CType): Described {
    if (isChar(to)) return { text: "t.ref(t.cstr)", type: t.ref(t.cstr) };
    const { exports, measures } = this.#context;
    const found = resolved(to);
    const isRecord = isTagged(found) && found.kind !== "enum";
    if (isVoid(found) || (isRecord && !measures.layouts.has(found))) return POINTER;
    if (isRecord && !this.definitions.has(found)) {
      // It may be the struct that is being described, or hold that one.
      const text = `t.ref(t.lazy(() => ${exports.get(found)}))`;
      return { text, type: t.ref(t.lazy(() => this.of(found)!.type)) };
    }
    if (found.kind === "array") return this.#pointer(found.of);
    const inner = this.of(to);
    return inner ? { text: `t.ref(${inner.text})`, type: t.ref(inner.type) } : POINTER;
  }

  #array(of: CType, length: number): Described | undefined {
    // Before flexible array members, `char name[1]` stood for one.
    if (isChar(of) && length > 1) return { text: `t.chars(${length})`, type: t.chars(length) };
    const inner = this.of(of);
    if (inner === undefined) return undefined;
    return {
      ...inner,
      text: `t.array(${inner.text}, ${length})`,
      type: t.array(inner.type, length),
    };
  }

  /** A struct or a union whose fields cannot be placed still has its size and its alignment. */
  #whole(type: Tagged): Described | undefined {
    const { exports, measures, target } = this.#context;
    const layout = measures.layouts.get(type);
    if (layout === undefined) return undefined;
    const owner = exports.get(type)!;
    const name = type.name && type.name !== owner ? spellingOf(type) : owner;
    const goal = { name, size: layout.size, align: layout.align, target };
    let reason = this.#refused.get(type) ?? "no packing puts them where the compiler does";
    try {
      const described = this.#refused.has(type) ? undefined : this.#record(type, owner, 0, goal);
      if (described && layoutOf(described, target)) return described;
    } catch (error) {
      if (!(error instanceof TypeError || error instanceof RangeError)) throw error;
      reason = error.message;
    }
    this.leftOut.set(`the fields of ${owner}`, reason);
    return structOf([], goal);
  }

  /** `base` is where it starts, in bits, in the type that was measured. */
  #record(type: Tagged, owner: string, base: number, goal: Goal): Described | undefined {
    const { align, target } = goal;
    const fields = type.fields.flatMap((field, at): Placed[] => {
      if (field.name) return this.#field(field, owner, base);
      if (field.isBitfield || !isTagged(field.type)) return [];
      const starts = namedFields(field.type).map((it) => this.#context.measures.extents.get(it));
      const start = Math.min(...starts.map((it) => it?.start ?? Infinity)) & ~7;
      const inner = starts.length > 0 && this.#record(field.type, owner, start, { align, target });
      if (!inner) throw new TypeError("an unnamed member cannot be described");
      const layout = layoutOf(inner, target);
      const name = `unnamed_${at}`;
      return [{ ...inner, name, layout, start: start - base, width: 8 * layout.size }];
    });
    const described = (type.kind === "union" ? unionOf : structOf)(fields, goal);
    return described && fields.length < type.fields.length
      ? { ...described, isPadded: true }
      : described;
  }

  #field(field: Field, owner: string, base: number): Placed[] {
    const { measures, target } = this.#context;
    const { name, type, isBitfield } = field;
    const extent = measures.extents.get(field);
    const found = resolved(type);
    // A private array of `char` holds bytes, which need not be text.
    const isBytes = /^_|pad|reserved|unused/i.test(name) && found.kind === "array" &&
      isChar(found.of);
    let inner = isBytes ? { ...bytes(found.length), isPadded: false } : this.of(type);
    if (inner === undefined || extent === undefined) {
      const reason = inner
        ? "the compiler cannot measure it"
        : `${spellingOf(found)} has no descriptor`;
      this.leftOut.set(`${owner}.${name}`, reason);
      return [];
    }
    const { start, width } = extent;
    const layout = { ...layoutOf(inner, target), bits: isBitfield ? width : undefined };
    if (isBitfield) {
      inner = { text: `t.bits(${inner.text}, ${width})`, type: t.bits(inner.type, width) };
    }
    return [{ ...inner, name, layout, start: start - base, width }];
  }
}
