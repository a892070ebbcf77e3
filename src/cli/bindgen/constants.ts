import { isUtf8 } from "node:buffer";
import { FLOAT_CLASS, type Header, POINTER_CLASS } from "../layout/against/header.ts";
import type { Macro } from "./clang.ts";
import { quoted } from "./text.ts";

export const NO_VALUE = "it is neither a constant of up to 64 bits nor a UTF-8 string literal";

const LITERAL_TEXT = /"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'/g;
const NO_EXPRESSION = /[;{}"']|\b(?:_Pragma|__has_\w+)\b/;
const OF_THIS_RUN = /\b__\w*(?:FILE|FILE_NAME|LINE|DATE|TIME|TIMESTAMP|COUNTER|FUNCTION|func)__\b/;

/** Whether to ask the compiler for a macro's value. A stray bracket would derail its other answers. */
export function mayBeValue(name: string, macros: ReadonlyMap<string, Macro>): boolean {
  const reached = new Set([name]);
  for (const each of reached) {
    const code = macros.get(each)?.body.replace(LITERAL_TEXT, "0") ?? "";
    const isBalanced = code.split(/[([]/).length === code.split(/[)\]]/).length;
    if (!isBalanced || NO_EXPRESSION.test(code) || OF_THIS_RUN.test(code)) return false;
    for (const word of code.split(/\W+/)) reached.add(word);
  }
  return true;
}

/** What a macro finally stands for, which may be the name of a function or a variable. */
export async function expansionOf(name: string, { probes }: Header): Promise<string | undefined> {
  const bytes = await probes.bytes("char[256]", `evolvebox_expanded(${name})`);
  return bytes?.toString().split("\0")[0];
}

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
  if (Number(kind) === FLOAT_CLASS) {
    const value = (await probes.bytes("double", name))?.readDoubleLE();
    return Object.is(value, -0) ? "-0" : value?.toString();
  }
  if (Number(kind) === POINTER_CLASS) {
    // The division refuses the address of a variable or a function, which only the linker knows.
    const address = `(__UINTPTR_TYPE__)(${name})`;
    const [value] = await probes.numbers(address, `${address} / 3`) ?? [];
    return value === undefined ? undefined : `${BigInt.asUintN(64, value)}n`;
  }
  const found = await header.integer(name);
  // As a field of its type is. JavaScript's `|` would cut a number to 32 bits.
  return found && `${found.value}${size === 8n ? "n" : ""}`;
}
