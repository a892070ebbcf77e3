import type { Codec, Parts, Viewer } from "../codec/codec.ts";
import { type Lease, PLACE } from "../codec/place.ts";
import { assign } from "../engine/assign.ts";
import { viewerOf } from "../engine/read.ts";
import { Code, isGenerated, mayGenerate, quote } from "../fast/code.ts";
import { emitStoreOr } from "./inlining.ts";
import { sharedViewer } from "./shared_record_view.ts";
import { BaseView, fieldPath, refuseTag } from "./view.ts";

/** An expression for a view of the value at `a + at`, given `lease` and its view `d`. */
export function emitView(code: Code, codec: Codec, at: number): string {
  const isValue = codec.kind.viewer === undefined && isGenerated(codec);
  return isValue
    ? codec.kind.emitRead!(code, at)
    : codec.kind.emitView?.(code, at) ?? `${code.constant(viewerOf(codec))}(lease, a + ${at})`;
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
    const path = fieldPath(codec, name);
    const general = code.constant((lease: Lease, address: number, value: unknown) =>
      assign(lease, field, address + at, value, path)
    );
    const store = (stores: string) => `const d = lease.view; ${stores}`;
    return `
      get [${quote(name)}]() {
        const lease = this.#lease, d = lease.view, a = this.#address;
        return ${emitView(code, field, at)};
      }
      set [${quote(name)}](v) {
        const lease = this.#lease, a = this.#address;
        ${emitStoreOr(code, field, store, `${general}(lease, a, v);`, at)}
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
