// What the generated classes of views share. V8 allocates a view as soon as one of its accessors is
// left out of a loop, so each is short, and leaves the rest of its work to `Code.call`.

import type { Codec } from "../codec/codec.ts";
import { PLACE, VIEW_KEY, VIEW_MARK } from "../codec/place.ts";
import { type Chain, EPOCH } from "./chain.ts";
import { Code, type Evaluate, isGenerated, quote } from "./code.ts";
import { type EmitMembers, Members } from "./members.ts";

export type ViewClass = (new (...args: unknown[]) => object) & { readonly prototype: object };

/** A class with these private fields, which are also its arguments. No constructor of `Base` runs. */
export function viewClass(
  Base: { readonly prototype: object },
  fields: readonly string[],
  emitPlace: (code: Code) => string,
  emitMembers: EmitMembers,
  onFirstUse?: [keys: readonly PropertyKey[], emit: EmitMembers],
): ViewClass {
  const code = new Code();
  // Only code that is evaluated within the class can name its private fields. Beside an `eval`, V8
  // takes nothing but a `const` for a constant.
  const [View, evaluate] = code.compile<[ViewClass, Evaluate]>(`((evaluate) => {
    const mark = ${code.constant(VIEW_MARK)};
    return [class {
      ${fields.map((name) => `#${name};`).join(" ")}
      ${quote(VIEW_KEY)} = mark;
      static { evaluate = (k, source) => eval(source); }
      constructor(${fields}, _) { ${fields.map((name) => `this.#${name} = ${name};`).join(" ")} }
      [${code.constant(PLACE)}]() { return ${emitPlace(code)}; }
    }, evaluate];
  })()`);
  // Tools that compare two objects begin with their constructors.
  Reflect.deleteProperty(View.prototype, "constructor");
  new Members(View.prototype, emitMembers, evaluate);
  if (onFirstUse) Members.onFirstUse(onFirstUse[0], View.prototype, onFirstUse[1], evaluate);
  Object.setPrototypeOf(View.prototype, Base.prototype);
  return View;
}

/** The fields of most views. */
export const FIELDS = ["lease", "address"];

/** A view with those fields, of the value at `a + at`. */
export function emitNew(code: Code, View: object | string, at: number): string {
  return code.construct(View, "lease", at === 0 ? "a" : `a + ${at}`);
}

export function emitLeaseOfView(code: Code, chain: Chain): string {
  return chain.emitLease(code, "this.#lease", "this.#address");
}

/** The view of memory for `view`, which throws if that is stale. */
export function emitOpenView(
  code: Code,
  members: Members,
  chain: Chain,
  view = "this",
  lease = `${view}.#lease`,
): string {
  if (chain !== EPOCH) return chain.emitOpen(code, members, lease);
  const epochLease = chain.emitLease(code, "it.#lease", "it.#address");
  const renew = `const lease = ${epochLease}, d = lease.view;
    it.#lease = lease.epoch;
    return d;`;
  return members.emitOpen(code, `${lease}.memory`, members.emitSlow(code, renew), view);
}

/** Where a value is written: at `a` in `d`, if `test` holds. */
interface Destination {
  readonly d: string;
  readonly a: string;
  readonly test?: string;
}

/** Statements that store `v` at an offset if it is ordinary plain data, and else run `general`. */
export function emitWrite(code: Code, codec: Codec, at: number, to: Destination, general: string) {
  if (!codec.plain || !isGenerated(codec)) return general;
  let store = "";
  const checks = code.fitting(codec, "v", (stores) => {
    store = stores;
    return "fits = true;";
  }, at);
  const also = to.test === undefined ? "" : `&& ${to.test}`;
  // The checks of a record leave its fields in variables, so they cannot be apart from its stores.
  if (checks.includes("var ")) {
    return `let fits = false; ${checks}
      if (fits ${also}) { const d = ${to.d}, a = ${to.a}; ${store} } else ${general}`;
  }
  const fits = code.define(`(v) => { ${checks.replace("fits = ", "return ")} return false; }`);
  const call = `${code.define(`(d, a, v) => { ${store} }`)}(${to.d}, ${to.a}, v)`;
  return `if (${code.expected(`${fits}(v) ${also}`)}) ${call}; else ${general}`;
}
