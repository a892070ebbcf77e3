import { structLayout } from "../../layout/repr.ts";
import type { Target } from "../../layout/target.ts";
import type { Region } from "../../memory/memory.ts";
import type { Codec } from "../codec.ts";
import type { Draft } from "../draft.ts";
import type { Code } from "../generate/code.ts";
import { ALIGNED, type Kind, Parts, traitsOf, type Viewer, weightOf } from "../kind.ts";
import { isRecord, type Path, wrongType } from "../misfit.ts";
import type { Reader } from "../reader.ts";
import { recordViewer } from "../record_view.ts";
import * as fields from "./fields.ts";

/** Options for `t.struct`. */
export interface StructOptions {
  /** Its name in messages and generated declarations. */
  readonly name?: string;
  /** Rust's `packed(n)`: no field is aligned to more than this. `true` is 1. */
  readonly packed?: number | boolean;
  /** Rust's `align(n)`: the struct is aligned to at least this. */
  readonly align?: number;
}

export interface StructRepr {
  readonly name?: string;
  readonly packed?: number;
  readonly align?: number;
}

export class StructKind implements Kind {
  readonly size: number;
  readonly align: number;
  readonly traits: number;
  readonly weight: number;
  readonly repr: StructRepr;
  readonly fields: Parts;

  constructor(list: fields.FieldList, repr: StructRepr, target: Target) {
    const codecs = fields.codecsOf(list, target);
    const inherited = traitsOf(codecs);
    if (repr.packed !== undefined && (inherited & ALIGNED) !== 0) {
      throw new TypeError("Cannot pack a struct that holds one with align: Rust refuses it");
    }
    const { size, align, offsets } = structLayout(codecs, repr);
    this.size = size;
    this.align = align;
    this.repr = repr;
    this.fields = new Parts("record", codecs, offsets, { names: list.names, label: repr.name });
    this.traits = inherited | fields.paddingTrait(size, this.fields) | (repr.align ? ALIGNED : 0);
    this.weight = weightOf(codecs);
  }

  write(draft: Draft, offset: number, value: unknown, path: Path): void {
    if (!isRecord(value)) throw wrongType(path, "an object", value);
    fields.writeFields(draft, this.fields, offset, value, path);
  }

  read(reader: Reader, memory: Region, address: number): unknown {
    return fields.readFields(reader, this.fields, memory, address, {});
  }

  blank(open: Set<Kind>): unknown {
    return fields.blankFields(this.fields, open);
  }

  viewer(codec: Codec): Viewer {
    return recordViewer(codec, this.fields);
  }

  parts(): Parts {
    return this.fields;
  }

  emitRead(code: Code, at: number): string {
    return `{ ${fields.emitReadFields(code, this.fields, at).join(", ")} }`;
  }

  emitWrite(code: Code, value: string, at: number): string {
    fields.emitRequireRecord(code, value);
    return fields.emitWriteFields(code, this.fields, value, at);
  }
}
