import { structDescriptor } from "../../ffi/struct_descriptor.ts";
import {
  type CType,
  isTagged,
  isVoid,
  type LeftOut,
  type Linked,
  resolved,
  type Signature,
  signatureOf,
} from "./c_types.ts";
import { type Context, type Descriptors, spellingOf } from "./descriptors.ts";
import { namedFields } from "./measure.ts";
import { arrayOf, commented, keyOf, objectOf, quoted } from "./text.ts";

/** What is left of 80 columns for a list of parameters. */
const ROOM = 80 - "    parameters: ,".length;

/** Writes the definitions that `Deno.dlopen` and `Deno.UnsafeCallback` take. */
export class Functions {
  readonly #context: Context;
  readonly #descriptors: Descriptors;
  readonly #leftOut: LeftOut;

  constructor(context: Context, descriptors: Descriptors, leftOut: LeftOut) {
    this.#context = context;
    this.#descriptors = descriptors;
    this.#leftOut = leftOut;
  }

  /** The lines of `symbols`. */
  symbols(linked: readonly Linked[]): string[] {
    return linked.flatMap(({ name, symbol, type, text }) => {
      const found = resolved(type);
      const parts = found.kind === "function" ? this.#partsOf(name, found) : ['type: "pointer"'];
      if (parts === undefined) return [];
      const renamed = symbol === name ? [] : [`name: ${quoted(symbol)}`];
      const definition = objectOf([...renamed, ...parts, "optional"]);
      return [`/** ${commented(text)} */`, `${keyOf(name)}: ${definition}`];
    });
  }

  /** The lines of `callbacks`. A type with no name of its own has that of its field or parameter. */
  callbacks(linked: readonly Linked[]): string[] {
    const members = (
      owner: string,
      types: readonly CType[],
      names: readonly (string | undefined)[],
    ) =>
      types.map((type, at) => ({ name: `${owner}.${names[at] ?? at}`, type }))
        .filter(({ type }) => type.kind === "pointer" && type.to.kind === "function");
    const places = [
      ...[...this.#context.measures.names].flatMap(([type, name]) => {
        if (!isTagged(type)) return [{ name, type }];
        const fields = namedFields(type);
        return members(name, fields.map((it) => it.type), fields.map((it) => it.name));
      }),
      ...linked.flatMap(({ name, type, parameterNames }) =>
        members(name, signatureOf(type)?.parameters ?? [], parameterNames)
      ),
    ];
    return [...new Map(places.map(({ name, type }) => [name, signatureOf(type)]))]
      .flatMap(([name, signature]) => {
        const parts = signature && this.#partsOf(`the callback ${name}`, signature);
        return parts ? [`${keyOf(name)}: ${objectOf(parts)}`] : [];
      });
  }

  #partsOf(name: string, { parameters, result, trouble }: Signature): string[] | undefined {
    try {
      if (trouble !== undefined) throw new TypeError(trouble);
      const list = arrayOf(parameters.map((type) => this.#nativeType(type)), ROOM);
      return [`parameters: ${list}`, `result: ${this.#nativeType(result)}`];
    } catch (error) {
      if (!(error instanceof TypeError)) throw error;
      this.#leftOut.set(name, error.message.replace(/\. Pass a pointer.*/, ""));
    }
  }

  /** Throws a `TypeError` with the reason if Deno cannot pass it. */
  #nativeType(type: CType): string {
    const found = resolved(type);
    if (found.kind === "pointer") return signatureOf(found) ? '"function"' : '"pointer"';
    if (isVoid(found)) return '"void"';
    const number = this.#context.measures.number(found);
    if (number !== undefined && !number.endsWith("128")) return quoted(number);
    const described = isTagged(found) ? this.#descriptors.of(type) : undefined;
    if (described === undefined || described.isPadded) {
      throw new TypeError(
        `Deno cannot pass ${spellingOf(isTagged(found) ? type : found)} by value`,
      );
    }
    structDescriptor(described.type);
    return `structDescriptor(${described.text})`;
  }
}
