// Builds the library's descriptor for a type of the program language.
import { stages, t } from "../../mod.ts";
import { markClone } from "../reference/ownership.ts";
import { describe, fieldTypes, isCString, VARIANT_NAMES } from "../reference/types.ts";
import { named } from "../reference/values.ts";
import { gather } from "./places.ts";

const NOMINAL = ["struct", "union", "enum", "resource"];

export class Descriptors {
  #known = new Map();
  #hook;

  /** `hook(kind, view, type)` is called by every destructor and clone hook. */
  constructor(hook) {
    this.#hook = hook;
  }

  /** A structural type is built anew each time, since any two builds of it must be the same type. */
  of(type) {
    if (type.width) return t.bits(this.of({ ...type, width: undefined }), type.width);
    if (type.bigEndian) return t.bigEndian(this.of({ ...type, bigEndian: undefined }));
    if (!NOMINAL.includes(type.kind)) return this.#build(type);
    const name = describe(type);
    if (!this.#known.has(name)) {
      this.#known.set(name, t.lazy(() => this.#known.get(name)));
      this.#known.set(name, this.#build(type));
    }
    return this.#known.get(name);
  }

  stagesOf(type) {
    const name = `stages ${type.stages.map(describe)}`;
    if (!this.#known.has(name)) {
      this.#known.set(
        name,
        stages(...type.stages.map((each) => this.of(each))),
      );
    }
    return this.#known.get(name);
  }

  #build(type) {
    const fields = (tag = 0) =>
      named(
        fieldTypes(type, tag).map((field, index) => {
          const { kind, align } = (type.fields ?? type.variants[tag])[index];
          return kind === "aligned" ? t.aligned(this.of(field), align) : this.of(field);
        }),
      );
    switch (type.kind) {
      case "struct":
        return t.struct(fields(), { packed: type.packed, align: type.align });
      case "union":
        return t.union(fields());
      case "enum": {
        const names = VARIANT_NAMES.slice(0, type.variants.length);
        const byName = (valueOf) =>
          Object.fromEntries(names.map((name, tag) => [name, valueOf(tag)]));
        const { repr } = type;
        const values = type.values && byName((tag) => type.values[tag]);
        if (type.bare) return t.enum(values ?? names, { repr });
        return t.enum(byName(fields), { repr, values });
      }
      case "ref":
        return t.ref(this.of(type.to));
      case "chars":
        return t.chars(type.size, { terminated: type.terminated });
      case "string":
        return isCString(type) ? t.cstring : type.growable ? t.growableString : t.string;
      case "vec":
        return t.vec(this.of(type.inner.inner));
      case "array":
        return t.array(this.of(type.inner), type.length);
      case "box":
      case "slice":
      case "option":
        return t[type.kind](this.of(type.inner));
      case "evolveBox":
        return t.evolveBox(this.stagesOf(type), type.position);
      case "resource":
        return this.#resource(type);
      case "host":
        return t.host();
      default:
        return t[type.kind];
    }
  }

  #resource({ inner, cloneable }) {
    const drop = (view) => this.#hook("drop", view, inner);
    const clone = (view) => {
      this.#hook("clone", view, inner);
      return inner.kind === "u32" ? markClone(view) : gather(view, inner);
    };
    return t.resource(this.of(inner), cloneable ? { drop, clone } : { drop });
  }
}
