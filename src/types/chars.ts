import { define } from "../codec/descriptor.ts";
import { describe } from "../codec/messages.ts";
import type { ScalarType } from "../codec/type.ts";
import { checkLength } from "../layout/layout.ts";
import { checkFlag, checkOptionNames } from "../memory/options.ts";
import { type Scalar, scalarKind } from "./shared/scalar.ts";
import {
  decodeThrough,
  encodeThrough,
  flawIn,
  sizeBeforeNul,
  utf8Bytes,
  utf8Size,
} from "./shared/utf8.ts";

function charsScalar(name: string, size: number, room: number): Scalar<string> {
  return {
    size,
    type: "string",
    zero: "",
    checked: true,
    fits: (text) => text.length <= room && flawIn(text) === undefined && utf8Size(text) <= room,
    complain: (text) =>
      flawIn(text) ?? `${describe(text)} takes ${utf8Size(text)} bytes, and ${name} holds ` +
          `${room}${room < size ? " and a NUL" : ""}` +
          (utf8Size(text) === size ? ". If it needs no NUL, pass { terminated: false }" : ""),
    get: (view, address) => decodeThrough(name, view, address, sizeBeforeNul(view, address, size)),
    set(view, address, text) {
      // The rest becomes zeros, so that nothing of an older text stays behind.
      const end = address + size;
      let at = address + encodeThrough(text, view, address);
      for (; at + 4 <= end; at += 4) view.setUint32(at, 0);
      for (; at < end; at++) view.setUint8(at, 0);
    },
    setSparingly(view, address, text) {
      const used = encodeThrough(text, view, address);
      if (used < size) view.setUint8(address + used, 0);
    },
    key: utf8Bytes,
  };
}

const made = new Map<string, ScalarType<string>>();

/**
 * C's `char[n]`: UTF-8 text that lies in the value itself, and is plain data. It reads up to the
 * first NUL, or to the end. A text that goes in must leave room for a NUL, unless `terminated` is
 * false, and is never cut short.
 *
 * @example
 * ```ts
 * import { Box, t } from "@evolvebox/core";
 * import assert from "node:assert/strict";
 *
 * const Chunk = t.struct({ id: t.chars(4, { terminated: false }), note: t.chars(4) });
 * using chunk = Box.new(Chunk, { id: "RIFF", note: "ok" });
 * assert.equal(new TextDecoder().decode(chunk.toBytes()), "RIFFok\0\0");
 * assert.throws(() => chunk.value.note = "four", /holds 3 and a NUL/);
 * ```
 */
export function chars(
  length: number,
  options: { readonly terminated?: boolean } = {},
): ScalarType<string> {
  const size = checkLength("make a t.chars", length);
  checkOptionNames(options, "t.chars", ["terminated"]);
  const { terminated = true } = options;
  checkFlag("terminated", terminated, "t.chars");
  if (terminated && size === 0) {
    throw new RangeError(
      "Cannot make a t.chars(0): it has no room for a NUL. Pass { terminated: false }",
    );
  }
  const name = `${terminated ? "" : "unterminated "}char[${size}]`;
  if (!made.has(name)) {
    const scalar = charsScalar(name, size, terminated ? size - 1 : size);
    const kind = () => scalarKind(scalar, { form: "chars", length: size, terminated }, 1);
    made.set(name, define({ form: "chars", name: () => name, kind }));
  }
  return made.get(name)!;
}
