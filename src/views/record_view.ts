import type { Codec, Parts, Viewer } from "../codec/codec.ts";
import { type Lease, type LeasedPlace, PLACE, VIEW_MARK } from "../codec/place.ts";
import { assign } from "../engine/assign.ts";
import { viewerOf } from "../engine/read.ts";
import { mayGenerate } from "../fast/code.ts";
import { generatedViewer, type RecordType } from "../fast/record_view.ts";
import { storerOf } from "../fast/write.ts";
import { VariantLease } from "./leases.ts";
import { BaseView, fieldPath, refuseTag } from "./view.ts";

/** Makes the views of one struct, union or variant, which have an accessor for each field. */
export function recordViewer(record: RecordType): Viewer {
  if (mayGenerate()) return generatedViewer(record);
  const { codec, parts, variant } = record;
  if (variant === undefined) return plainViewer(codec, parts);
  const viewer = plainViewer(codec, parts, parts.label);
  return (lease, at) => viewer(new VariantLease(lease, at, variant.of, variant.tag), at);
}

/** Where a view's accessors find its place. No field will have these names. */
interface Shared {
  readonly "~view.lease": Lease;
  readonly "~view.address": number;
}

/** A class of closures, for where no code may be generated. */
function plainViewer(codec: Codec, { names, codecs, offsets }: Parts, tag?: string): Viewer {
  // Not the constructor's arguments. In code that many classes share, V8 inlines the initializer of
  // a `#private` field, but no assignment to it. A `let` would be checked at each use.
  // deno-lint-ignore no-var
  var nextLease: Lease | undefined, nextAddress = 0;
  class View implements Shared {
    readonly #lease = nextLease!;
    readonly #address = nextAddress;
    readonly "~this is a view: copy it with read(view)" = VIEW_MARK;

    get "~view.lease"(): Lease {
      return this.#lease;
    }

    get "~view.address"(): number {
      return this.#address;
    }

    [PLACE](): LeasedPlace {
      return { lease: this["~view.lease"], codec, address: this["~view.address"] };
    }
  }
  const define = (name: string, member: PropertyDescriptor & ThisType<Shared>) =>
    Object.defineProperty(View.prototype, name, member);
  for (const [index, name] of names.entries()) {
    const [field, at, path] = [codecs[index], offsets[index], fieldPath(codec, name)];
    const [viewer, store] = [viewerOf(field), storerOf(field)];
    const load = field.kind.viewer === undefined ? field.kind.load : undefined;
    define(name, {
      get() {
        const lease = this["~view.lease"];
        if (load !== undefined) return load(lease, this["~view.address"] + at);
        lease.view;
        return viewer(lease, this["~view.address"] + at);
      },
      set(value) {
        const lease = this["~view.lease"], address = this["~view.address"] + at;
        if (!store(lease, address, value)) assign(lease, field, address, value, path);
      },
    });
  }
  if (tag !== undefined) {
    define("tag", {
      get() {
        this["~view.lease"].view;
        return tag;
      },
      set: refuseTag,
    });
  }
  Object.setPrototypeOf(View.prototype, BaseView.prototype);
  return (lease, address) => {
    nextLease = lease;
    nextAddress = address;
    const view = new View();
    // Else the type would keep its last view's memory alive.
    nextLease = undefined;
    return view;
  };
}
