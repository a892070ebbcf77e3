import { Box, t } from "../../mod.ts";
import { NativeAllocator } from "@evolvebox/core/ffi";

try {
  console.log(Box.new(t.cstr, "hello", new NativeAllocator()).intoInner());
} catch (error) {
  console.log(String(error));
}
