// What zlib.ts needs of <zlib.h>, where a `long` has 64 bits.
import { t } from "@evolvebox/core";

export const Status = t.enum({
  Z_OK: 0,
  Z_STREAM_END: 1,
  Z_NEED_DICT: 2,
  Z_ERRNO: -1,
  Z_STREAM_ERROR: -2,
  Z_DATA_ERROR: -3,
  Z_MEM_ERROR: -4,
  Z_BUF_ERROR: -5,
  Z_VERSION_ERROR: -6,
});

export const Stream = t.struct({
  next_in: t.ref(t.u8),
  avail_in: t.u32,
  total_in: t.u64,
  next_out: t.ref(t.u8),
  avail_out: t.u32,
  total_out: t.u64,
  msg: t.ref(t.cstr),
  state: t.ptr,
  zalloc: t.ptr,
  zfree: t.ptr,
  opaque: t.ptr,
  data_type: t.i32,
  adler: t.u64,
  reserved: t.u64,
}, { name: "z_stream" });
