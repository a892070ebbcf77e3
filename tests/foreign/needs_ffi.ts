import { Box, t } from "../../mod.ts";
import { NativeAllocator } from "../../src/ffi/mod.ts";

try {
  console.log(Box.new(t.cstr, "hello", new NativeAllocator()).intoInner());
} catch (error) {
  console.log(String(error));
}
