import * as t from "../../t.ts";
import { Comparer } from "../layout/against/compare.ts";
import type { Header } from "../layout/against/header.ts";
import {
  type CType,
  type Field,
  type Group,
  type LeftOut,
  type Named,
  namedFields,
  type Tagged,
  textOf,
  type Typedef,
} from "./c_types.ts";
import {
  type Described,
  type Goal,
  nested,
  type Placed,
  shapeFor,
  structOf,
  U8,
  unionOf,
  wrapped,
} from "./records.ts";

const isChar = (type: CType) => type.kind === "number" && type.isChar;

/** An attribute can align a type to more than its size, which no descriptor can say. */
const isDescribable = ({ layout }: Tagged) => layout && layout.size % layout.align === 0;

/** Describes measured types. */
export class Descriptors {
  /** Each comes after those that it holds. */
  readonly definitions = new Map<Named, Described>();
  readonly #identifiers: ReadonlyMap<Named, string>;
  readonly #header: Header;
  readonly #leftOut: LeftOut;

  constructor(identifiers: ReadonlyMap<Named, string>, header: Header, leftOut: LeftOut) {
    this.#identifiers = identifiers;
    this.#header = header;
    this.#leftOut = leftOut;
  }

  /** The type by its name, if it has one. Undefined if it has no size, or cannot be described. */
  of(type: CType): Described | undefined {
    if (type.kind === "number") return { text: `t.${type.name}`, type: t[type.name] };
    // What it points to is confirmed on its own.
    if (type.kind === "pointer") return { text: this.#pointer(type.to), type: t.ptr };
    if (type.kind === "array") {
      // A header does not say which `char[N]` is text, and `t.chars` would lose what follows a NUL.
      const item = isChar(type.of) ? U8 : this.of(type.of);
      return item && wrapped("array", item, type.length);
    }
    if (!("members" in type) || !isDescribable(type)) return undefined;
    if (!this.definitions.has(type)) this.definitions.set(type, this.#tagged(type));
    return { ...this.definitions.get(type)!, text: this.#identifiers.get(type)! };
  }

  /** Defines a struct, a union or an enum, with its fields only if `--against` finds them right. */
  async define(type: Tagged): Promise<void> {
    const name = this.#identifiers.get(type)!;
    const described = this.of(type);
    if (!described) {
      return void this.#leftOut.set(name, "its alignment is more than its size allows");
    }
    const shape = shapeFor(described, this.#header.target);
    const findings = await new Comparer(this.#header).whole(shape, name, type.layout!);
    const found = findings.find(({ kind }) => kind === "difference");
    if (found === undefined) return;
    const reason = [found.field, found.message].filter(Boolean).join(": ");
    this.definitions.set(type, this.#withoutFields(type, `the compiler disagrees: ${reason}`));
  }

  defineAlias(alias: Typedef): void {
    const { name, type, layout } = alias;
    const described = this.of(type);
    if (!described) return void this.#leftOut.set(name, `${textOf(type)} has no descriptor`);
    const { size, align } = shapeFor(described, this.#header.target);
    if (size === layout?.size && align === layout.align) this.definitions.set(alias, described);
    else this.#leftOut.set(name, "it has another size or alignment in the header than its type");
  }

  #pointer(to: CType): string {
    if (to.kind === "array") return this.#pointer(to.of);
    if (isChar(to)) return "t.ref(t.cstr)";
    if ("members" in to && to.kind !== "enum" && isDescribable(to) && !this.definitions.has(to)) {
      // It may be the struct that is being described, or hold that one.
      return `t.ref(t.lazy(() => ${this.#identifiers.get(to)}))`;
    }
    const inner = this.of(to);
    return inner ? `t.ref(${inner.text})` : "t.ptr";
  }

  #tagged(type: Tagged): Described {
    if (type.number) return this.of({ kind: "number", name: type.number })!;
    try {
      return this.#record(type, this.#identifiers.get(type)!, 0, this.#goalOf(type));
    } catch (error) {
      if (!(error instanceof TypeError || error instanceof RangeError)) throw error;
      return this.#withoutFields(type, error.message);
    }
  }

  /** It still has its size and its alignment. */
  #withoutFields(type: Tagged, reason: string): Described {
    this.#leftOut.set(`the fields of ${this.#identifiers.get(type)}`, reason);
    return structOf([], this.#goalOf(type));
  }

  #goalOf(type: Tagged): Goal {
    const identifier = this.#identifiers.get(type);
    const name = type.hasTag && type.name !== identifier ? type.spelling : identifier;
    return { ...type.layout!, name, target: this.#header.target };
  }

  /** `base` is where it starts, in bits, in the type that was measured. */
  #record({ kind, members }: Group, owner: string, base: number, goal: Goal): Described {
    const { align, target } = goal;
    const fields = members.flatMap((member, at): Placed[] => {
      if (!("members" in member)) return member.name ? this.#field(member, owner, base) : [];
      const starts = namedFields(member).flatMap(({ extent }) => extent?.start ?? []);
      if (starts.length === 0) return [];
      const start = Math.min(...starts) & ~7;
      const inner = this.#record(member, owner, start, { align, target });
      return [nested(`unnamed_${at}`, inner, start - base, target)];
    });
    const described = (kind === "union" ? unionOf : structOf)(fields, goal);
    return fields.length < members.length ? { ...described, isPadded: true } : described;
  }

  #field({ name, type, isBitfield, extent }: Field, owner: string, base: number): Placed[] {
    const inner = this.of(type);
    if (inner === undefined || extent === undefined) {
      const reason = inner ? "the compiler cannot measure it" : `${textOf(type)} has no descriptor`;
      this.#leftOut.set(`${owner}.${name}`, reason);
      return [];
    }
    const { start, width } = extent;
    const described = isBitfield ? wrapped("bits", inner, width) : inner;
    return [{ ...described, name, start: start - base, width }];
  }
}
