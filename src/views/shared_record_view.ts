import type { Codec, Parts, Viewer } from "../codec/codec.ts";
import { type Lease, type LeasedPlace, PLACE } from "../codec/place.ts";
import { assign } from "../engine/assign.ts";
import { viewerOf } from "../engine/read.ts";
import { storerOf } from "../engine/short_cuts.ts";
import { BaseView, fieldPath, refuseTag } from "./view.ts";

/**
 * Where no class may be generated, a class is made of closures. V8 inlines those with what they
 * close over, but it finds a `#private` field quickly only for the first few classes. So these are
 * ordinary properties, under names that no field will have.
 */
interface Shared {
  "~view.lease": Lease;
  "~view.address": number;
}

export function sharedViewer(
  codec: Codec,
  { names, codecs, offsets }: Parts,
  tag?: string,
): Viewer {
  class View implements Shared {
    declare "~view.lease": Lease;
    declare "~view.address": number;

    constructor(lease: Lease, address: number) {
      this["~view.lease"] = lease;
      this["~view.address"] = address;
    }

    [PLACE](): LeasedPlace {
      return { lease: this["~view.lease"], codec, address: this["~view.address"] };
    }
  }
  const define = (name: string, member: PropertyDescriptor & ThisType<Shared>) =>
    Object.defineProperty(View.prototype, name, member);
  // Else the constructor would be writing to an unknown key.
  define("~view.lease", { writable: true });
  define("~view.address", { writable: true });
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
  return (lease, address) => new View(lease, address);
}
