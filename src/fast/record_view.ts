// A generated class for each struct, union and variant. Its accessors call nothing and are a few
// dozen bytes long, so V8 inlines all that a loop has and allocates no view. The class of closures
// in `views/record_view.ts` is 8 times slower.

import type { Codec, Parts, Viewer } from "../codec/codec.ts";
import { placeOf } from "../codec/place.ts";
import { assign } from "../engine/assign.ts";
import { viewerOf } from "../engine/read.ts";
import { type Tagged, VariantLease, watchesItself } from "../views/leases.ts";
import { BaseView, fieldPath, refuseTag } from "../views/view.ts";
import { Code, isGenerated, quote } from "./code.ts";
import type { Holds } from "./guard.ts";
import { emitFunction, type Members } from "./members.ts";
import { outOfLine } from "./out_of_line.ts";
import * as views from "./view_class.ts";

/** One variant of an enum or an option. */
interface OneVariant {
  readonly of: Tagged;
  readonly tag: number;
}

interface Variant extends OneVariant {
  /** What stands for it in memory, and an expression for what stands at `a + at` in `d`. */
  readonly value: number;
  emitLoad(code: Code, at: number): string;
}

/** A struct, a union or a variant. */
export interface RecordType {
  readonly codec: Codec;
  readonly parts: Parts;
  readonly variant?: Variant;
}

/**
 * An expression for a view of the value at `a + at`. It has `lease`, that lease's view `d`, a
 * variable `v` to use, and unless the view is to hold only its lease, that lease's `guard`.
 */
export function emitView(code: Code, codec: Codec, at: number, holds: Holds): string {
  const { kind } = codec;
  // The address of an empty last field is that of the next element.
  if (codec.size === 0 && holds === "guard") holds = "both";
  const parts = kind.fields ?? kind.members;
  if (parts) return views.emitNew(code, recordClass({ codec, parts }, holds), at, holds);
  if (kind.viewer === undefined && isGenerated(codec)) return kind.emitRead!(code, at);
  return kind.emitView?.(code, at, holds, codec) ?? emitViewerCall(code, codec, at);
}

export function emitViewerCall(code: Code, codec: Codec, at: number): string {
  return `${code.constant(viewerOf(codec))}(lease, a + ${at})`;
}

/** A loop has room to inline this many constructors. A call instead makes V8 allocate its caller. */
const MOST_VARIANTS_IN_LINE = 3;

/** As `emitView`, for an enum with these variants. */
export function emitVariantView(code: Code, records: RecordType[], at: number, holds: Holds) {
  const [{ codec, variant }] = records;
  const [tag, invalid] = [variant!.emitLoad(code, at), emitViewerCall(code, codec, at)];
  if (records.length <= MOST_VARIANTS_IN_LINE) {
    const cases = records.map((record) =>
      `v === ${record.variant!.value} ? ${
        views.emitNew(code, recordClass(record, holds), at, holds)
      } :`
    );
    return `(v = ${tag}, ${cases.join(" ")} ${invalid})`;
  }
  const makers: unknown[] = [];
  for (const record of records) makers[record.variant!.value] = generatedMaker(record, holds);
  const held = views.fieldsOf(holds).slice(1);
  return `(${code.constant(makers)}[${tag}]?.(a + ${at}, ${held}) ?? ${invalid})`;
}

/** As `emitView`, for a value that is there only while the variant at `a + ofAt` is this one. */
export function emitViewInVariant(
  code: Code,
  codec: Codec,
  at: number,
  holds: Holds,
  variant: OneVariant,
  ofAt = 0,
): string {
  if (watchesItself(codec)) return emitView(code, codec, at, holds);
  const lease = emitVariantLease(code, variant, "lease", `a + ${ofAt}`);
  return `(lease = ${lease}, ${emitView(code, codec, at, "lease")})`;
}

function emitVariantLease(code: Code, { of, tag }: OneVariant, outer: string, address: string) {
  return `new ${code.constant(VariantLease)}(${outer}, ${address}, ${code.constant(of)}, ${tag})`;
}

/** A function that takes the arguments of a record's class, and generates that on first use. */
function generatedMaker(record: RecordType, holds: Holds): unknown {
  const [code, fields] = [new Code(), views.fieldsOf(holds)];
  const View = `(${code.define("undefined")} ??= ${
    code.constant(() => recordClass(record, holds))
  }())`;
  return code.compile(`(${fields}) => new ${View}(${fields})`);
}

export function generatedViewer(record: RecordType): Viewer {
  const code = new Code();
  const [inCell, inElement] = (["guard", "both"] as const).map((holds) =>
    code.constant(generatedMaker(record, holds))
  );
  const guarded = code.define(
    `(lease, a, guard) => guard === lease ? ${inCell}(a, guard) : ${inElement}(a, lease, guard)`,
  );
  const View = code.constant(recordClass(record, "lease"));
  return code.compile(
    `(lease, a, guard = lease.guard) => guard ? ${guarded}(lease, a, guard) : new ${View}(a, lease)`,
  );
}

function recordClass(record: RecordType, holds: Holds): views.ViewClass {
  const { codec, parts, variant } = record;
  const emitPlace = (code: Code) => {
    const outer = views.emitLease(code, holds);
    const lease = variant ? emitVariantLease(code, variant, outer, "this.#address") : outer;
    return `{ lease: ${lease}, codec: ${code.constant(codec)}, address: this.#address }`;
  };
  const emitMembers = (code: Code, members: Members) => emitAccessors(code, members, record, holds);
  const make = () => views.viewClass(BaseView, views.fieldsOf(holds), emitPlace, emitMembers);
  return views.cached(parts, holds, make);
}

function emitAccessors(code: Code, members: Members, record: RecordType, holds: Holds): string {
  const { codec, parts, variant } = record;
  const access = views.viewAccess(code, members, holds);
  const refuse = code.constant(members.notingErrors((view: object) => placeOf(view)!.lease.view));
  const check = variant &&
    `if (${variant.emitLoad(code, 0)} !== ${variant.value}) ${refuse}(this);`;
  const locate = `const a = this.#address; ${check ?? ""}`;
  const own = views.emitLease(code, holds);
  const lease = holds === "guard" ? `${emitFunction(code, `return ${own};`)}(this)` : own;
  const accessors = parts.names.map((name, index) => {
    const [field, at, path] = [parts.codecs[index], parts.offsets[index], fieldPath(codec, name)];
    const view = variant
      ? emitViewInVariant(code, field, at, holds, variant)
      : emitView(code, field, at, holds);
    const load = views.emitReturn(view, lease, "this.#guard");
    const store = views.emitStore(code, field, at, (fits, it) => access.when(fits, locate + it));
    const general = views.emitGeneral(code, members, access, (view, value) => {
      const { lease, address } = placeOf(view)!;
      assign(lease, field, address + at, value, path);
    });
    return `
      get ${quote(name)}() { ${access.open} ${locate} ${load} },
      set ${quote(name)}(v) { ${store} ${general}(this, v); },`;
  });
  if (variant === undefined) return `{ ${accessors.join("")} }`;
  // A loop would inline this once for each variant, and have no room left for anything else.
  const open = emitFunction(code, access.open + locate);
  const checkTag = code.define(`${code.constant(outOfLine)}(${open})`);
  return `{
    ${accessors.join("")}
    get tag() { ${checkTag}(this); return ${quote(parts.label!)}; },
    set tag(_) { ${code.constant(refuseTag)}(); },
  }`;
}
