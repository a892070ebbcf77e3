import type { Codec } from "../../codec/codec.ts";
import type { Lease } from "../../codec/place.ts";
import { formatOf, getNumber } from "../../fast/numbers.ts";
import { ENDED, OldRecordLease, type Pass } from "./pass.ts";

/** The record that a pass is showing. Each batch has a new one, which is cheapest to write to. */
export interface Shown {
  readonly pass: Pass;
  readonly lease: Lease;
  view: unknown;
  address: number;
}

/**
 * Where no code may be generated, giving a new view its two properties costs more than all the rest
 * of a record. Only one old record is shown at a time, so these views have none: the newest asks
 * `shown`, and any other has ended.
 */
export interface OldViews {
  shown: Shown | undefined;
  /** For `Object.create`, which is faster than `new` at a place that sees many classes. */
  readonly prototype: object;
}

const idle = new WeakMap<Codec, OldViews>();

/** Runs `use` with views that nobody else has: a callback may convert other records of this type. */
export function withOldViews(pass: Pass, use: (views: OldViews) => void): void {
  const { from } = pass.conversion;
  const views = idle.get(from) ?? makeViews(from, Object.getPrototypeOf(pass.show(pass.index)));
  idle.delete(from);
  try {
    use(views);
  } finally {
    views.shown = undefined;
    idle.set(from, views);
  }
}

/** `usual` is the prototype from `sharedViewer`, whose accessors read the two properties. */
function makeViews(codec: Codec, usual: object): OldViews {
  class View {
    get "~view.lease"(): Lease {
      const { shown } = views;
      if (shown === undefined || shown.view !== this) return ENDED;
      return new OldRecordLease(shown.pass, shown.pass.cell.heap, shown.pass.shown);
    }

    get "~view.address"(): number {
      return views.shown?.address ?? 0;
    }
  }
  const views: OldViews = { shown: undefined, prototype: View.prototype };
  const { names, codecs, offsets } = codec.kind.fields!;
  for (const [index, name] of names.entries()) {
    const [format, offset] = [formatOf(codecs[index]), offsets[index]];
    if (format < 0) continue;
    // A number needs no lease of its own.
    Object.defineProperty(View.prototype, name, {
      get() {
        const { shown } = views;
        if (shown === undefined || shown.view !== this) return ENDED.view;
        return getNumber(format, shown.lease.view, shown.address + offset);
      },
      set: Object.getOwnPropertyDescriptor(usual, name)!.set,
    });
  }
  Object.setPrototypeOf(View.prototype, usual);
  return views;
}
