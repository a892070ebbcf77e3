// V8 compiles a function for all that it has seen it do. One thrown error or one growth of memory
// would make every later loop through an accessor 2 to 5 times slower. So accessors that have taken
// their slow path are replaced by new ones, once things have been calm for a while.

import { Code, type Evaluate } from "./code.ts";
import { outOfLine } from "./out_of_line.ts";

/** Gives an object literal of members. */
export type EmitMembers = (code: Code, members: Members) => string;

const FIRST_PATIENCE = 2 ** 15;
const MOST_PATIENCE = 2 ** 24;

/** Generating one class asks for those of its fields. They wait here, so depth costs no stack. */
const waiting: Members[] = [];

/** The generated members of one class of views. */
export class Members {
  readonly #prototype: object;
  readonly #emit: EmitMembers;
  readonly #evaluate: Evaluate | undefined;
  /** They stand in after a slow path, and count the accesses since. */
  #counting: object | undefined;
  #isCounting = false;
  /** Generated code counts it down, and then calls `becomeCalm`. */
  accessesLeft = 0;
  /** It doubles, so that a program whose slow paths never stop does not keep V8 compiling. */
  #patience = FIRST_PATIENCE;

  /** `evaluate` runs code where it can name the class's private fields. */
  constructor(prototype: object, emit: EmitMembers, evaluate?: Evaluate) {
    this.#prototype = prototype;
    this.#emit = emit;
    this.#evaluate = evaluate;
    if (waiting.push(this) > 1) return;
    try {
      for (const members of waiting) members.#installFresh();
    } finally {
      waiting.length = 0;
    }
  }

  /** For a member that follows a pointer, since a type may lead to many others, and to itself. */
  static onFirstUse(
    keys: readonly PropertyKey[],
    prototype: object,
    emit: EmitMembers,
    evaluate?: Evaluate,
  ): void {
    const installed = (view: Record<PropertyKey, unknown>) => {
      new Members(prototype, emit, evaluate);
      return view;
    };
    for (const key of keys) {
      Object.defineProperty(prototype, key, {
        get() {
          return installed(this)[key];
        },
        set(value) {
          installed(this)[key] = value;
        },
        configurable: true,
      });
    }
  }

  noteSlowPath(): void {
    this.accessesLeft = this.#patience;
    if (this.#isCounting) return;
    this.#isCounting = true;
    this.#install(this.#counting ??= this.#compile());
  }

  /** The view of a region, or else `slow(it)`. V8 makes the test a bounds check with no branch. */
  emitOpen(code: Code, region: string, slow: string, it: string): string {
    const body = `m.probe[0] !== undefined ? m.lastView : ${slow}(it)`;
    if (!this.#isCounting) return `${code.define(`(m, it) => ${body}`)}(${region}, ${it})`;
    const self = code.constant(this);
    const count = `--${self}.accessesLeft === 0 && ${self}.becomeCalm()`;
    return code.call([{ m: region, it }], `(${count}, ${body})`);
  }

  /** A function of `it`, for a slow path. */
  emitSlow(code: Code, body: string): string {
    const slow = `(it) => { ${code.constant(this)}.noteSlowPath(); ${body} }`;
    return code.define(`${code.constant(outOfLine)}(${slow})`);
  }

  /** Wraps the general path of a member, for which only an error is unusual. */
  notingErrors<A extends unknown[], R>(general: (...args: A) => R): (...args: A) => R {
    return outOfLine((...args) => {
      try {
        return general(...args);
      } catch (error) {
        this.noteSlowPath();
        throw error;
      }
    });
  }

  readonly becomeCalm: () => void = outOfLine(() => {
    this.#patience = Math.min(2 * this.#patience, MOST_PATIENCE);
    this.#installFresh();
  });

  #installFresh(): void {
    this.#isCounting = false;
    this.#install(this.#compile());
  }

  #compile(): object {
    const code = new Code();
    return code.compile(`(${this.#emit(code, this)})`, this.#evaluate);
  }

  #install(members: object): void {
    for (const key of Reflect.ownKeys(members)) {
      const member = Object.getOwnPropertyDescriptor(members, key)!;
      if ("value" in member) member.writable = false;
      // V8 no longer takes a method for a constant once it has been overwritten.
      Reflect.deleteProperty(this.#prototype, key);
      Object.defineProperty(this.#prototype, key, { ...member, enumerable: false });
    }
  }
}
