// What the generated classes of views share. V8 inlines only 920 bytes of bytecode into a loop, and
// allocates a view as soon as one of its accessors is left out. So each is as short as can be.

import type { Codec } from "../codec/codec.ts";
import { PLACE, VIEW_KEY, VIEW_MARK } from "../codec/place.ts";
import { ElementLease } from "../views/leases.ts";
import { Code, type Evaluate, isGenerated, quote } from "./code.ts";
import type { Holds } from "./guard.ts";
import { emitFunction, type EmitMembers, Members } from "./members.ts";

export type ViewClass = (new (...args: unknown[]) => object) & { readonly prototype: object };

/** A class with these private fields, which are also its arguments. No constructor of `Base` runs. */
export function viewClass(
  Base: { readonly prototype: object },
  fields: readonly string[],
  emitPlace: (code: Code) => string,
  emitMembers: EmitMembers,
): ViewClass {
  const code = new Code();
  // Only code that is evaluated within the class can name its private fields.
  const [View, evaluate] = code.compile<[ViewClass, Evaluate]>(`((evaluate) => [class {
    ${fields.map((name) => `#${name};`).join(" ")}
    ${quote(VIEW_KEY)} = ${code.constant(VIEW_MARK)};
    static { evaluate = (k, source) => eval(source); }
    constructor(${fields}) { ${fields.map((name) => `this.#${name} = ${name};`).join(" ")} }
    [${code.constant(PLACE)}]() { return ${emitPlace(code)}; }
  }, evaluate])()`);
  // Tools that compare two objects begin with their constructors.
  Reflect.deleteProperty(View.prototype, "constructor");
  new Members(View.prototype, emitMembers, evaluate);
  Object.setPrototypeOf(View.prototype, Base.prototype);
  return View;
}

const classes = new WeakMap<object, Partial<Record<Holds, ViewClass>>>();

/** Makes a class once for each type and each thing that its views may hold. */
export function cached(type: object, holds: Holds, make: () => ViewClass): ViewClass {
  if (!classes.has(type)) classes.set(type, {});
  return classes.get(type)![holds] ??= make();
}

export function fieldsOf(holds: Holds): string[] {
  return holds === "both" ? ["address", "lease", "guard"] : ["address", holds];
}

export function emitNew(code: Code, View: ViewClass, at: number, holds: Holds): string {
  return `new ${code.constant(View)}(a + ${at}, ${fieldsOf(holds).slice(1)})`;
}

export function emitLease(code: Code, holds: Holds): string {
  if (holds !== "guard") return "this.#lease";
  return `${code.constant(ElementLease.behind)}(this.#guard, this.#address)`;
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
  const slow = members.emitSlow(code, reopen);
  const memory = `const m = ${guard}.memory;`;
  return {
    open: `${memory} const d = ${members.emitIsReadable(code)} ? m.lastView : ${slow}(this);`,
    when: (test, then) =>
      `${memory} if (${members.emitIsReadable(code, test)}) { const d = m.lastView; ${then} }`,
  };
}

/** For a class from `viewClass`. */
export function viewAccess(code: Code, members: Members, holds: Holds): Access {
  if (holds === "lease") return accessByLease(code, "this.#lease");
  const reopen = `const lease = ${emitLease(code, holds)}, d = lease.view;
    this.#guard = lease.guard;
    return d;`;
  return accessByGuard(code, members, "this.#guard", reopen);
}

/** A function of a view and a member's arguments, for the cases that `when` leaves over. */
export function emitGeneral(
  code: Code,
  members: Members,
  { open }: Access,
  general: (view: object, a: never, b: never) => unknown,
): string {
  const [check, noting] = [emitFunction(code, open), code.constant(members.notingErrors(general))];
  return code.define(`(view, a, b) => (${check}(view), ${noting}(view, a, b))`);
}

/** Returns what `emitView` gave. It finds the lease only where that is used. */
export function emitReturn(view: string, lease: string, guard?: string): string {
  const locals = { v: "0", guard, lease: view.includes("lease = ") ? lease : undefined };
  const used = Object.entries(locals)
    .filter(([name, value]) => value && new RegExp(`\\b${name}\\b`).test(view))
    .map(([name, value]) => `let ${name} = ${value};`);
  const whole = locals.lease ? view : view.replaceAll(/\blease\b/g, `(${lease})`);
  return `${used.join(" ")} return ${whole.replaceAll("a + 0", "a")};`;
}

/**
 * Statements that store `v` at `a + at` and return, if it is ordinary plain data. `then` gets the
 * test of that and the stores.
 */
export function emitStore(
  code: Code,
  codec: Codec,
  at: number,
  then: (fits: string, stores: string) => string,
): string {
  if (!codec.plain || !isGenerated(codec)) return "";
  let stores = "";
  const checks = code.fitting(codec, "v", (given) => {
    stores = `${given.replaceAll("a + 0", "a")} return;`;
    return "fits = true;";
  }, at);
  // V8 does not count a function as short as the checks of one number.
  const isApart = !checks.includes("var ");
  return isApart
    ? then(
      `${code.define(`(v) => { ${checks.replace("fits = ", "return ")} return false; }`)}(v)`,
      stores,
    )
    : `let fits = false; ${checks} ${then("fits", stores)}`;
}
