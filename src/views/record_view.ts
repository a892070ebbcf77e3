import { Code, isGenerated, mayGenerate, quote } from "../codec/code.ts";
import type { Codec, Parts, Viewer } from "../codec/codec.ts";
import type { Path } from "../codec/misfit.ts";
import { type Lease, PLACE } from "../codec/place.ts";
import { assign } from "../engine/assign.ts";
import { viewerOf } from "../engine/read.ts";
import { storerOf } from "../engine/short_cuts.ts";
import { BaseView, SharedView } from "./view.ts";

/** An expression for a view of the value at `a + at`, given `lease` and its view `d`. */
export function emitView(code: Code, codec: Codec, at: number): string {
  const isValue = codec.kind.viewer === undefined && isGenerated(codec);
  return isValue
    ? codec.kind.emitRead!(code, at)
    : `${code.constant(viewerOf(codec))}(lease, a + ${at})`;
}

/** Statements that store `v` at `a + at` and return, if it is ordinary plain data. */
export function emitStore(code: Code, codec: Codec, at: number): string {
  if (!codec.plain || !isGenerated(codec)) return "";
  return code.fitting(codec, "v", (stores) => `const d = lease.view; ${stores} return;`, at);
}

function fieldPath(codec: Codec, name: string): Path {
  return { parent: { key: codec }, key: name };
}

function refuseTag(): never {
  throw new TypeError("Cannot assign a view's tag: assign the whole enum, with the new fields");
}

/** A class for one struct, union or variant, with an accessor for each field. */
export function recordViewer(codec: Codec, parts: Parts, tag?: string): Viewer {
  return (mayGenerate() ? generatedViewer : sharedViewer)(codec, parts, tag);
}

function generatedViewer(codec: Codec, { names, codecs, offsets }: Parts, tag?: string): Viewer {
  const code = new Code();
  // Computed keys, so that even "constructor" is an ordinary field.
  const accessors = names.map((name, index) => {
    const [field, at] = [codecs[index], offsets[index]];
    const general = `${code.constant(field)}, a + ${at}, v, ${
      code.constant(fieldPath(codec, name))
    }`;
    return `
      get [${quote(name)}]() {
        const lease = this.#lease, d = lease.view, a = this.#address;
        return ${emitView(code, field, at)};
      }
      set [${quote(name)}](v) {
        const lease = this.#lease, a = this.#address;
        ${emitStore(code, field, at)}
        ${code.constant(assign)}(lease, ${general});
      }`;
  });
  const tagAccessors = `
    get tag() { this.#lease.view; return ${quote(tag ?? "")}; }
    set tag(_) { ${code.constant(refuseTag)}(); }`;
  return code.compile(`(() => {
    const View = class {
      #lease;
      #address;
      constructor(lease, address) { this.#lease = lease; this.#address = address; }
      [${code.constant(PLACE)}]() {
        return { lease: this.#lease, codec: ${code.constant(codec)}, address: this.#address };
      }
      ${tag === undefined ? "" : tagAccessors}
      ${accessors.join("\n")}
    };
    Object.setPrototypeOf(View.prototype, ${code.constant(BaseView.prototype)});
    return (lease, address) => new View(lease, address);
  })()`);
}

function sharedViewer(codec: Codec, { names, codecs, offsets }: Parts, tag?: string): Viewer {
  class View extends SharedView {}
  for (const [index, name] of names.entries()) {
    const [field, at, path] = [codecs[index], offsets[index], fieldPath(codec, name)];
    const [viewer, store] = [viewerOf(field), storerOf(field)];
    Object.defineProperty(View.prototype, name, {
      get(this: View) {
        const { lease, address } = SharedView.placeOf(this);
        lease.open();
        return viewer(lease, address + at);
      },
      set(this: View, value: unknown) {
        const { lease, address } = SharedView.placeOf(this);
        if (store(lease, address + at, value)) return;
        assign(lease, field, address + at, value, path);
      },
    });
  }
  if (tag !== undefined) {
    Object.defineProperty(View.prototype, "tag", {
      get(this: View) {
        this[PLACE]().lease.open();
        return tag;
      },
      set: refuseTag,
    });
  }
  return (lease: Lease, address: number) => new View(lease, address, codec);
}
