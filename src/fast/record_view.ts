// A generated class for each struct, union and variant. Its accessors call nothing and are a few
// dozen bytes long, so V8 inlines all that a loop has and allocates no view. The class of closures
// in `views/record_view.ts` is 4 times slower.

import type { Codec, Parts, Viewer } from "../codec/codec.ts";
import { placeOf } from "../codec/place.ts";
import { assign } from "../engine/assign.ts";
import { viewerOf } from "../engine/read.ts";
import { type Tagged, VariantLease, watchesItself } from "../views/leases.ts";
import { BaseView, fieldPath, refuseTag } from "../views/view.ts";
import { Code, isGenerated, quote } from "./code.ts";
import type { Members } from "./members.ts";
import {
  classCache,
  emitGeneral,
  emitReturn,
  emitStore,
  viewAccess,
  type ViewClass,
  viewClass,
  withMembers,
} from "./view_class.ts";

/** One variant of an enum or an option. */
interface OneVariant {
  readonly of: Tagged;
  readonly tag: number;
}

interface Variant extends OneVariant {
  /** An expression for whether the value at `a` in the view `d` is this variant. */
  emitIsCurrent(code: Code): string;
}

/** A struct, a union or a variant. */
export interface RecordType {
  readonly codec: Codec;
  readonly parts: Parts;
  readonly variant?: Variant;
}

/**
 * An expression for a view of the value at `a + at`. It has `lease`, that lease's view `d`, a
 * variable `v` to use, and if `isGuarded` the lease's `guard`.
 */
export function emitView(code: Code, codec: Codec, at: number, isGuarded: boolean): string {
  const { kind } = codec;
  const parts = kind.fields ?? kind.members;
  if (parts !== undefined) {
    return emitNew(code, recordClass({ codec, parts }, isGuarded), at, isGuarded);
  }
  if (kind.viewer === undefined && isGenerated(codec)) return kind.emitRead!(code, at);
  return kind.emitView?.(code, at, isGuarded, codec) ?? emitViewerCall(code, codec, at);
}

export function emitNew(code: Code, View: ViewClass, at: number, isGuarded: boolean): string {
  return `new ${code.constant(View)}(lease, a + ${at}${isGuarded ? ", guard" : ""})`;
}

export function emitViewerCall(code: Code, codec: Codec, at: number): string {
  return `${code.constant(viewerOf(codec))}(lease, a + ${at})`;
}

/** The same as `emitView`, for a value that is there only while `of` at `a + ofAt` has this tag. */
export function emitViewInVariant(
  code: Code,
  codec: Codec,
  at: number,
  isGuarded: boolean,
  variant: OneVariant,
  ofAt = 0,
): string {
  if (watchesItself(codec)) return emitView(code, codec, at, isGuarded);
  const lease = emitVariantLease(code, variant, "lease", `a + ${ofAt}`);
  return `(lease = ${lease}, ${emitView(code, codec, at, false)})`;
}

function emitVariantLease(code: Code, { of, tag }: OneVariant, outer: string, address: string) {
  return `new ${code.constant(VariantLease)}(${outer}, ${address}, ${code.constant(of)}, ${tag})`;
}

export function generatedViewer(record: RecordType): Viewer {
  const code = new Code();
  const make = code.constant((isGuarded: boolean) => recordClass(record, isGuarded));
  return code.compile(`((Guarded, Unguarded) => (lease, a, guard = lease.guard) =>
    guard === undefined
      ? new (Unguarded ??= ${make}(false))(lease, a)
      : new (Guarded ??= ${make}(true))(lease, a, guard))()`);
}

const cached = /* @__PURE__ */ classCache();

function recordClass(record: RecordType, isGuarded: boolean): ViewClass {
  const { codec, parts, variant } = record;
  const emitLease = (code: Code) =>
    variant ? emitVariantLease(code, variant, "this.#lease", "this.#address") : "this.#lease";
  return cached(parts, isGuarded, () =>
    withMembers(
      placeClass(BaseView, codec, isGuarded, emitLease),
      (code, members) => emitAccessors(code, members, record, isGuarded),
    ));
}

/** A class whose constructor takes what `emitNew` gives it. */
export function placeClass(
  Base: { readonly prototype: object },
  codec: Codec,
  isGuarded: boolean,
  emitLease: (code: Code) => string = () => "this.#lease",
): ViewClass {
  return viewClass(
    Base,
    isGuarded ? ["lease", "address", "guard"] : ["lease", "address"],
    (code) =>
      `{ lease: ${emitLease(code)}, codec: ${code.constant(codec)}, address: this.#address }`,
  );
}

function emitAccessors(
  code: Code,
  members: Members,
  record: RecordType,
  isGuarded: boolean,
): string {
  const { codec, parts, variant } = record;
  const access = viewAccess(code, members, isGuarded);
  const refuse = code.constant(members.notingErrors((view: object) => placeOf(view)!.lease.view));
  const check = variant ? `if (!(${variant.emitIsCurrent(code)})) ${refuse}(this);` : "";
  const locate = `const a = this.#address; ${check}`;
  const accessors = parts.names.map((name, index) => {
    const [field, at, path] = [parts.codecs[index], parts.offsets[index], fieldPath(codec, name)];
    const view = variant
      ? emitViewInVariant(code, field, at, isGuarded, variant)
      : emitView(code, field, at, isGuarded);
    const load = emitReturn(view, "this.#lease", "this.#guard");
    const store = emitStore(code, field, at, (stores) => access.when("fits", locate + stores));
    const general = emitGeneral(code, members, access, (view, value) => {
      const { lease, address } = placeOf(view)!;
      assign(lease, field, address + at, value, path);
    });
    return `
      get ${quote(name)}() { ${access.open} ${locate} ${load} },
      set ${quote(name)}(v) { ${store} ${general}(this, v); },`;
  });
  const tag = `
    get tag() { ${access.open} ${locate} return ${quote(parts.label ?? "")}; },
    set tag(_) { ${code.constant(refuseTag)}(); },`;
  return `{ ${accessors.join("")} ${variant ? tag : ""} }`;
}
