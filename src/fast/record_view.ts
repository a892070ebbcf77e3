// A generated class for each struct, union and variant. V8 inlines all the accessors that a loop
// has, and allocates no view. The class of closures in `views/record_view.ts` is 8 times slower.

import type { Codec, Parts, Viewer } from "../codec/codec.ts";
import { type Lease, placeOf } from "../codec/place.ts";
import { assign } from "../engine/assign.ts";
import { viewerOf } from "../engine/read.ts";
import { memoized } from "../memory/memoized.ts";
import { Cell } from "../ownership/cell.ts";
import { watchesItself } from "../views/leases.ts";
import { BaseView, fieldPath, refuseTag } from "../views/view.ts";
import { CELL, Chain, emitVariantLease, EPOCH, type Variant } from "./chain.ts";
import { Code, isGenerated, quote } from "./code.ts";
import type { Epoch } from "./epoch.ts";
import type { Members } from "./members.ts";
import * as views from "./view_class.ts";

/** A struct, a union or a variant. */
export interface RecordType {
  readonly codec: Codec;
  readonly parts: Parts;
  readonly variant?: Variant;
}

/** Whether its view is its value, which needs nothing but `d` and `a`. */
export function isReadAtOnce(codec: Codec): boolean {
  return codec.kind.viewer === undefined && isGenerated(codec);
}

/** An expression for a view of the value at `a + at`. It has `lease`, and that lease's view `d`. */
export function emitView(code: Code, codec: Codec, at: number, chain: Chain): string {
  const { kind } = codec;
  if (isReadAtOnce(codec)) return kind.emitRead!(code, at);
  // The address of an empty last field is that of the next element, so an epoch would not do.
  if (codec.size === 0 && chain === EPOCH) return emitViewerCall(code, codec, at, chain);
  const parts = kind.fields ?? kind.members;
  if (parts) return views.emitNew(code, recordClass({ codec, parts }, chain), at);
  return kind.emitView?.(code, at, chain, codec) ?? emitViewerCall(code, codec, at, chain);
}

export function emitViewerCall(code: Code, codec: Codec, at: number, chain: Chain): string {
  return `${code.constant(viewerOf(codec))}(${chain.emitLease(code)}, a + ${at})`;
}

/** A loop has room to inline this many constructors. A call instead takes twice as long. */
const MOST_VARIANTS_IN_LINE = 3;

/** As `emitView`, for an enum. `records` has each variant under the value that `tag` has for it. */
export function emitVariantView(
  code: Code,
  records: ReadonlyMap<number, RecordType>,
  tag: string,
  at: number,
  chain: Chain,
): string {
  const [{ codec }] = records.values();
  let choice = `${code.define(`(lease, a) => ${emitViewerCall(code, codec, 0, chain)}`)}(lease, a)`;
  if (records.size > MOST_VARIANTS_IN_LINE) {
    const makers: Viewer[] = [];
    for (const [value, record] of records) makers[value] = generatedMaker(record, chain);
    choice = `${code.constant(makers)}[tag]?.(lease, a) ?? ${choice}`;
  } else {
    for (const [index, [value, record]] of [...records].reverse().entries()) {
      const [isIt, view] = [`tag === ${value}`, views.emitNew(code, recordClass(record, chain), 0)];
      choice = index === 0
        ? `(${code.call(["lease", "a", "tag"], `${code.expected(isIt)} || ${choice}`)}, ${view})`
        : `${isIt} ? ${view} : ${code.call(["lease", "a", "tag"], choice)}`;
    }
  }
  return code.call(["lease", { a: `a + ${at}`, tag }], choice);
}

/** As `emitView`, for a value that is there only while the variant at `a + variantAt` is this one. */
export function emitViewInVariant(
  code: Code,
  codec: Codec,
  at: number,
  chain: Chain,
  variant: Variant,
  variantAt = 0,
): string {
  if (watchesItself(codec)) return emitView(code, codec, at, chain);
  const lease = emitVariantLease(code, variant, chain.emitLease(code), `a + ${variantAt}`);
  const view = emitView(code, codec, at, chain.leased.variant(variant));
  return code.call([{ lease }, "a", "d"], view);
}

/** Makes views for one chain, and generates their class on first use. */
function generatedMaker(record: RecordType, chain: Chain): Viewer {
  const code = new Code();
  const View = `(${code.variable()} ??= ${code.constant(() => recordClass(record, chain))}())`;
  return code.compile(`(lease, a) => ${views.emitNew(code, View, 0)}`);
}

export function generatedViewer(record: RecordType): Viewer {
  const code = new Code();
  const inCell = code.constant(generatedMaker(record, CELL));
  const elsewhere = code.constant((lease: Lease, address: number) =>
    new (recordClass(record, Chain.of(lease)))(lease, address)
  );
  const isCell = `lease instanceof ${code.constant(Cell)} && lease.memory === lease.heap`;
  return code.compile(`(lease, a) => ${isCell} ? ${inCell}(lease, a) : ${elsewhere}(lease, a)`);
}

/** Whether the views of these elements may hold an epoch: they are all that a cell consists of. */
export function hasEpochs(lease: Lease, element: Codec): lease is Cell {
  return Chain.of(lease) === CELL &&
    ((lease as Cell).codec.kind as { element?: Codec }).element === element;
}

type EpochViewer = (epoch: Epoch, address: number) => unknown;

/** As `viewerOf`, with an epoch that has not ended in place of a lease. */
export const epochViewer: (element: Codec) => EpochViewer = /* @__PURE__ */ memoized((element) => {
  const code = new Code();
  return code.compile(`(lease, a, d = lease.cell.view) => ${emitView(code, element, 0, EPOCH)}`);
});

function recordClass(record: RecordType, chain: Chain): views.ViewClass {
  const { codec, parts, variant } = record;
  const emitPlace = (code: Code) => {
    const outer = views.emitLeaseOfView(code, chain);
    const lease = variant ? emitVariantLease(code, variant, outer, "this.#address") : outer;
    return `{ lease: ${lease}, codec: ${code.constant(codec)}, address: this.#address }`;
  };
  const emitMembers = (code: Code, members: Members) => emitAccessors(code, members, record, chain);
  const make = () => views.viewClass(BaseView, views.FIELDS, emitPlace, emitMembers);
  return chain.classFor(parts, make);
}

function emitAccessors(code: Code, members: Members, record: RecordType, chain: Chain): string {
  const { codec, parts, variant } = record;
  const open = (view: string, lease?: string) =>
    variant
      ? emitOpenVariant(code, members, variant, chain, view)
      : views.emitOpenView(code, members, chain, view, lease);
  const accessors = parts.names.map((name, index) => {
    const [field, at, path] = [parts.codecs[index], parts.offsets[index], fieldPath(codec, name)];
    const value = variant
      ? emitViewInVariant(code, field, at, chain, variant)
      : emitView(code, field, at, chain);
    const makeView = `{
      const lease = view.#lease, d = ${open("view", "lease")}, a = view.#address;
      return ${value};
    }`;
    const get = isReadAtOnce(field) && chain.isStart
      ? `const d = ${open("this")}, a = this.#address; return ${value};`
      : `return ${code.call([{ view: "this" }], makeView)};`;
    const general = code.constant(members.notingErrors((view: object, value: unknown) => {
      const { lease, address } = placeOf(view)!;
      assign(lease, field, address + at, value, path);
    }));
    const place = { d: open("this"), a: "this.#address" };
    const set = views.emitWrite(code, field, at, place, `${general}(this, v);`);
    return `get ${quote(name)}() { ${get} }, set ${quote(name)}(v) { ${set} },`;
  });
  const tag = variant && `
    get tag() { ${open("this")}; return ${quote(parts.label!)}; },
    set tag(_) { ${code.constant(refuseTag)}(); },`;
  return `{ ${accessors.join("")} ${tag ?? ""} }`;
}

/** As `emitOpenView`. The view of a variant checks the tag itself, and so needs no lease for it. */
function emitOpenVariant(
  code: Code,
  members: Members,
  variant: Variant,
  chain: Chain,
  view: string,
) {
  const refuse = members.emitSlow(code, `return ${code.constant(placeOf)}(it).lease.view;`);
  const isHere = code.call(["d", { a: "view.#address" }], code.expected(variant.emitIsHere(code)));
  const open = views.emitOpenView(code, members, chain, "view");
  return code.call([{ view }], `{ const d = ${open}; return ${isHere} ? d : ${refuse}(view); }`);
}
