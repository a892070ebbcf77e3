import { words } from "./identifiers.ts";

/** Keywords up to C23, and the macros that compilers and everyday headers define in lower case. */
const RESERVED = words(`
  alignas alignof asm auto bool break case char const constexpr continue default do double else enum
  extern false float for goto if inline int long nullptr register restrict return short signed
  sizeof static static_assert struct switch thread_local true typedef typeof typeof_unqual union
  unsigned void volatile while
  EOF NULL assert complex errno i386 linux noreturn offsetof stderr stdin stdout unix unreachable
  max_align_t nullptr_t ptrdiff_t size_t wchar_t ssize_t
`);

const FROM_STDINT =
  /^(u?int\w*_t|(U?INT\w*|SIZE|PTRDIFF|WCHAR|WINT|SIG_ATOMIC)_(MAX|MIN|C|WIDTH))$/;

export function isReservedInC(name: string): boolean {
  return RESERVED.has(name) || FROM_STDINT.test(name);
}

const SCALARS: Partial<Record<string, string>> = {
  f32: "float",
  f64: "double",
  bool: "bool",
  char: "uint32_t",
  usize: "size_t",
  isize: "ptrdiff_t",
  u128: "__uint128_t",
  i128: "__int128_t",
};

/** C's name for a number. */
export function cScalar(scalar: string): string {
  return SCALARS[scalar] ?? `${scalar.startsWith("u") ? "u" : ""}int${scalar.slice(1)}_t`;
}
