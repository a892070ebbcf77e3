// What the generated classes of views share. V8 inlines only 920 bytes of bytecode into a loop, and
// allocates a view as soon as one of its accessors is left out. So each is as short as can be.

import type { Codec } from "../codec/codec.ts";
import { PLACE, VIEW_KEY, VIEW_MARK } from "../codec/place.ts";
import { Code, type Evaluate, isGenerated, quote } from "./code.ts";
import { type EmitMembers, Members } from "./members.ts";

export type ViewClass = (new (...args: unknown[]) => object) & { readonly prototype: object };

const evaluators = new WeakMap<object, Evaluate>();

/** A class with these private fields, which are also its arguments. No constructor of `Base` runs. */
export function viewClass(
  Base: { readonly prototype: object },
  fields: readonly string[],
  emitPlace: (code: Code) => string,
): ViewClass {
  const code = new Code();
  const [View, evaluate] = code.compile<[ViewClass, Evaluate]>(`((evaluate) => [class {
    ${fields.map((name) => `#${name};`).join(" ")}
    ${quote(VIEW_KEY)} = ${code.constant(VIEW_MARK)};
    static { evaluate = (k, source) => eval(source); }
    constructor(${fields}) { ${fields.map((name) => `this.#${name} = ${name};`).join(" ")} }
    [${code.constant(PLACE)}]() { return ${emitPlace(code)}; }
  }, evaluate])()`);
  evaluators.set(View, evaluate);
  Object.setPrototypeOf(View.prototype, Base.prototype);
  return View;
}

/** Adds members to a class from `viewClass`, or to its subclass. They can name its private fields. */
export function withMembers(View: ViewClass, emit: EmitMembers): ViewClass {
  // Tools that compare two objects begin with their constructors.
  Reflect.deleteProperty(View.prototype, "constructor");
  new Members(
    View.prototype,
    emit,
    evaluators.get(View) ?? evaluators.get(Object.getPrototypeOf(View)),
  );
  return View;
}

/** Keeps two classes for each key: one for views that have a guard, and one for the others. */
export function classCache(): (
  key: object,
  isGuarded: boolean,
  make: () => ViewClass,
) => ViewClass {
  const maps = [new WeakMap<object, ViewClass>(), new WeakMap<object, ViewClass>()];
  return (key, isGuarded, make) => {
    const known = maps[Number(isGuarded)];
    if (!known.has(key)) known.set(key, make());
    return known.get(key)!;
  };
}

const MET = /* @__PURE__ */ Object.create({ holds: true });
const UNMET = /* @__PURE__ */ Object.create({ holds: false });

/** The same as `test`. While V8 has seen only one of these classes, it checks that, with no branch. */
export function emitExpected(code: Code, test: string): string {
  return `(${test} ? ${code.constant(MET)} : ${code.constant(UNMET)}).holds`;
}

/** How the members of a class find `d`, the view of their memory. */
export interface Access {
  /** Statements that give `d`, or throw if the view is stale. */
  readonly open: string;
  /** Statements that give `d` and run `then`, if `test` holds and nothing is unusual. */
  when(test: string, then: string): string;
}

export function accessByLease(code: Code, lease: string): Access {
  const open = `const d = ${lease}.view;`;
  return { open, when: (test, then) => `${open} if (${emitExpected(code, test)}) { ${then} }` };
}

/** `reopen` is statements that return `d` by asking the lease, and renew the guard. */
export function accessByGuard(code: Code, members: Members, guard: string, reopen: string): Access {
  const method = code.define(`function () { ${code.constant(members)}.noteSlowPath(); ${reopen} }`);
  const slow = code.define(`(self) => ${method}.call(self)`);
  const memory = `const m = ${guard}.memory;`;
  return {
    open: `${memory} const d = ${members.emitIsReadable(code)} ? m.lastView : ${slow}(this);`,
    when: (test, then) =>
      `${memory} if (${members.emitIsReadable(code, test)}) { const d = m.lastView; ${then} }`,
  };
}

/** For a class from `viewClass`. */
export function viewAccess(code: Code, members: Members, isGuarded: boolean): Access {
  if (!isGuarded) return accessByLease(code, "this.#lease");
  const reopen = "const d = this.#lease.view; this.#guard = this.#lease.guard; return d;";
  return accessByGuard(code, members, "this.#guard", reopen);
}

/** A function of a view and a member's arguments, for the cases that `when` leaves over. */
export function emitGeneral(
  code: Code,
  members: Members,
  { open }: Access,
  general: (view: object, a: never, b: never) => unknown,
): string {
  const check = code.define(`function () { ${open} }`);
  const noting = code.constant(members.notingErrors(general));
  return code.define(`(self, a, b) => (${check}.call(self), ${noting}(self, a, b))`);
}

/** Returns what `emitView` gave, and declares only the variables which that uses. */
export function emitReturn(view: string, lease: string, guard?: string): string {
  const used = Object.entries({ lease, guard, v: "0" })
    .filter(([name]) => new RegExp(`\\b${name}\\b`).test(view));
  return `${used.map(([name, value]) => `let ${name} = ${value};`).join(" ")} return ${
    view.replaceAll("a + 0", "a")
  };`;
}

/** Checks that `v` is ordinary plain data for `a + at`, and gives `then` the statements to store it. */
export function emitStore(code: Code, codec: Codec, at: number, then: (stores: string) => string) {
  if (!codec.plain || !isGenerated(codec)) return "";
  let stores = "";
  const checks = code.fitting(codec, "v", (given) => (stores = given, "fits = true;"), at);
  return `let fits = false; ${checks} ${then(`${stores} return;`)}`;
}
