import type { Codec } from "../codec/codec.ts";

/** Past this, a loop over the parts' own generated code is as fast as one long function. */
const HEAVIEST = 200;

/**
 * V8 inlines only 920 bytes of bytecode into a loop. But it does not count a function of up to 75
 * bytes that is passed a fraction, which a call would have to box. So short functions get this one.
 */
export const FRACTION = "0.5";

const MET = /* @__PURE__ */ Object.create({ holds: true });
const UNMET = /* @__PURE__ */ Object.create({ holds: false });

let allowed: boolean | undefined;
let compiled = 0;

/** Asked once: a content security policy reports every refusal. */
export function mayGenerate(): boolean {
  try {
    return allowed ??= new Function("return true")();
  } catch {
    return allowed = false;
  }
}

export function isGenerated(codec: Codec): boolean {
  return codec.kind.weight <= HEAVIEST && mayGenerate();
}

/** A user's name enters generated code only through this. */
export function quote(name: string): string {
  return JSON.stringify(name);
}

/** Runs `source`, in which `k` is the list of its constants. */
export type Evaluate = (k: readonly unknown[], source: string) => unknown;

/**
 * A function being generated. In it `d` is the view of the region `m`, `a` the value's address, and
 * `heap` the region of its strings. Checks run inside a block labelled `fit`, and leave it when the
 * value needs the general path.
 */
export class Code {
  /** The locals that hold the cell of a handle to be moved, or undefined. */
  readonly moves: string[] = [];
  /** The locals that hold each new block's codec, or undefined, and the address that it is to get. */
  readonly blocks: { readonly codec: string; readonly address: string }[] = [];
  readonly #constants: unknown[] = [];
  readonly #functions: string[] = [];
  #checks: string[] = [];
  #locals = 0;

  constant(value: unknown): string {
    const known = this.#constants.indexOf(value);
    return `k${known >= 0 ? known : this.#constants.push(value) - 1}`;
  }

  /** A function that is itself generated. */
  define(source: string): string {
    const known = this.#functions.indexOf(source);
    return `f${known >= 0 ? known : this.#functions.push(source) - 1}`;
  }

  /** A variable that lasts as long as the generated code. */
  variable(): string {
    return `k${this.#constants.push(undefined) - 1}`;
  }

  /**
   * A call of a short arrow function, which V8 will inline. Each of `parameters` is a variable to
   * pass on under its name, or names with an argument for each.
   */
  call(parameters: readonly (string | Record<string, string>)[], body: string): string {
    const pairs = parameters.flatMap((it) =>
      typeof it === "string" ? [[it, it]] : Object.entries(it)
    );
    const name = this.define(`(${pairs.map(([name]) => name)}, _) => ${body}`);
    return `${name}(${pairs.map(([, argument]) => argument)}, ${FRACTION})`;
  }

  /** `Class` is a class, or an expression for one. */
  construct(Class: object | string, ...args: string[]): string {
    return `new ${typeof Class === "string" ? Class : this.constant(Class)}(${args}, ${FRACTION})`;
  }

  /**
   * The same as `test`, which nearly always holds. While V8 has seen only one of two classes, it
   * checks that, with no branch. It lifts nothing out of a loop with a branch that was never taken.
   */
  expected(test: string): string {
    return `(${test} ? ${this.constant(MET)} : ${this.constant(UNMET)}).holds`;
  }

  /** Evaluates an expression once. A `var`, since the stores lie outside the checks' branches. */
  local(expression: string): string {
    const name = `v${this.#locals++}`;
    this.line(`var ${name} = ${expression};`);
    return name;
  }

  line(statement: string): void {
    this.#checks.push(statement);
  }

  require(condition: string): void {
    this.line(`if (!(${condition})) break fit;`);
  }

  /** Statements that check `value` and then run `then(stores)`, or else fall through. */
  fitting(codec: Codec, value: string, then: (stores: string) => string, at = 0): string {
    const ending = then(codec.kind.emitWrite!(this, value, at));
    const checks = this.#checks.join("\n");
    this.#checks = [];
    return `fit: {\n${checks}\n${ending}\n}`;
  }

  compile<F>(expression: string, evaluate?: Evaluate): F {
    const names = this.#constants.map((_, index) => `k${index} = k[${index}]`)
      .concat(this.#functions.map((source, index) => `f${index} = ${source}`));
    // A `const` would be checked at each use, and V8 inlines only so many bytes into one function.
    const prelude = names.length > 0 ? `var ${names.join(", ")};` : "";
    // V8 shares what it learns between functions of one text, and each of these has its own types.
    const source = `"use strict"; ${prelude}\nreturn ${expression}; // ${++compiled}`;
    if (evaluate) return evaluate(this.#constants, `(() => {${source}\n})()`) as F;
    return new Function("k", source)(this.#constants);
  }
}

const LOW_ADDRESSES = 2 ** 30;

/** Whether a block that ends here may use the faster form of `emitElementAddress`. */
export function isLow(end: number): boolean {
  return end < LOW_ADDRESSES;
}

/**
 * An expression for the address of element `i`. In low memory the mask changes nothing, and tells
 * V8 that no offset added to it can overflow.
 */
export function emitElementAddress(start: string, size: number, low: boolean): string {
  return low ? `${start} + Math.imul(i, ${size}) & ${LOW_ADDRESSES - 1}` : `${start} + i * ${size}`;
}
