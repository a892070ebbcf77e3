import { isUtf8 } from "node:buffer";
import type { Header } from "../layout/against/header.ts";
import { quoted } from "./text.ts";

const FLOAT_CLASS = 8n;

/** The value of a macro or a constant as a literal, if the compiler finds a number or a string. */
export async function literalOf(name: string, header: Header): Promise<string | undefined> {
  const { probes } = header;
  // The built-in takes one argument, so it refuses a macro that is a list.
  const [kind, size, isString] = await probes.numbers(
    `__builtin_classify_type(${name})`,
    `sizeof(${name})`,
    `__builtin_types_compatible_p(__typeof__(${name}), char[sizeof(${name})])`,
  ) ?? [];
  if (isString) {
    const bytes = (await probes.bytes(`char[${size}]`, name))?.subarray(0, -1);
    return bytes && isUtf8(bytes) ? quoted(bytes.toString()) : undefined;
  }
  if (kind === undefined || size > 8n) return undefined;
  if (kind === FLOAT_CLASS) {
    const value = (await probes.bytes("double", name))?.readDoubleLE();
    return Object.is(value, -0) ? "-0" : value?.toString();
  }
  const value = (await header.integer(name))?.value;
  if (value === undefined) return undefined;
  return Number.isSafeInteger(Number(value)) ? `${value}` : `${value}n`;
}
