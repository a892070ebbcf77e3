// Most values own only strings and boxes of plain data, and generated code frees those with no stack.
// Making, reading and dropping a record with a string is 1.4 times as fast for it.

import type { Codec, Free } from "../codec/codec.ts";
import { Code, mayGenerate } from "./code.ts";

/** It is null for a type that owns anything else. */
export function freerOf(codec: Codec): Free | null {
  return codec.free !== undefined ? codec.free : codec.free = generateFree(codec);
}

function generateFree(codec: Codec): Free | null {
  const { codecs, offsets } = codec.kind.fields ?? codec.alone;
  if (!mayGenerate() || !codecs.every(({ plain, kind }) => plain || kind.pointsToPlain?.())) {
    return null;
  }
  const code = new Code();
  // An allocator is user code, and may throw or reset its arena.
  const steps = codecs.map(({ plain, kind }, index) =>
    plain ? "" : `
      if (m.current === undefined && m.endedBy) return;
      try { ${kind.emitFree!(code, offsets[index])} }
      catch (error) { errors.push(error); }`
  );
  return code.compile(`(context, m, a, errors) => { ${steps.join("")} }`);
}
