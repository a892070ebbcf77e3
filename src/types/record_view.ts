import type { Guard } from "./cell.ts";
import type { Codec } from "./codec.ts";
import { Code, isGenerated, mayGenerate, quote } from "./generate/code.ts";
import type { Parts, Viewer } from "./kind.ts";
import type { Path } from "./misfit.ts";
import { assign } from "./ops/assign.ts";
import { PLACE } from "./place_of.ts";
import { BaseView, SharedView } from "./views.ts";

/** An expression for a view of the value at `a + at`, given the guard `g` and its view `d`. */
export function emitView(code: Code, codec: Codec, at: number): string {
  const isValue = codec.kind.viewer === undefined && isGenerated(codec);
  return isValue ? codec.kind.emitRead!(code, at) : `${code.constant(codec.viewer)}(g, a + ${at})`;
}

/** Statements that store `v` at `a + at` and return, if it is ordinary plain data. */
export function emitStore(code: Code, codec: Codec, at: number): string {
  if (!codec.plain || !isGenerated(codec)) return "";
  return code.fitting(codec, "v", (stores) => `const d = g.view; ${stores} return;`, at);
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
        const g = this.#guard, d = g.view, a = this.#address;
        return ${emitView(code, field, at)};
      }
      set [${quote(name)}](v) {
        const g = this.#guard, a = this.#address;
        ${emitStore(code, field, at)}
        ${code.constant(assign)}(g, ${general});
      }`;
  });
  const tagAccessors = `
    get tag() { this.#guard.view; return ${quote(tag ?? "")}; }
    set tag(_) { ${code.constant(refuseTag)}(); }`;
  return code.compile(`(() => {
    const View = class {
      #guard;
      #address;
      constructor(guard, address) { this.#guard = guard; this.#address = address; }
      [${code.constant(PLACE)}]() {
        return { guard: this.#guard, codec: ${code.constant(codec)}, address: this.#address };
      }
      ${tag === undefined ? "" : tagAccessors}
      ${accessors.join("\n")}
    };
    Object.setPrototypeOf(View.prototype, ${code.constant(BaseView.prototype)});
    return (guard, address) => new View(guard, address);
  })()`);
}

function sharedViewer(codec: Codec, { names, codecs, offsets }: Parts, tag?: string): Viewer {
  class View extends SharedView {}
  for (const [index, name] of names.entries()) {
    const [field, at, path] = [codecs[index], offsets[index], fieldPath(codec, name)];
    Object.defineProperty(View.prototype, name, {
      get(this: View) {
        const { guard, address } = this[PLACE]();
        guard.open();
        return field.viewer(guard, address + at);
      },
      set(this: View, value: unknown) {
        const { guard, address } = this[PLACE]();
        assign(guard, field, address + at, value, path);
      },
    });
  }
  if (tag !== undefined) {
    Object.defineProperty(View.prototype, "tag", {
      get(this: View) {
        this[PLACE]().guard.open();
        return tag;
      },
      set: refuseTag,
    });
  }
  return (guard: Guard, address: number) => new View(guard, address, codec);
}
