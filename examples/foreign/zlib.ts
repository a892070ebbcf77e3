// Compresses a file with zlib and inflates it again, through `z_stream`. From this folder, on Linux:
//
//   deno run -A ../../src/cli/main.ts bindgen zlib.h --out zlib_types.ts --only deflate,deflateInit_,deflateEnd,inflate,inflateInit_,inflateEnd,zlibVersion,Z_OK,Z_STREAM_END,Z_NO_FLUSH,Z_FINISH
//   deno run --allow-ffi --allow-read zlib.ts list.ts
import { Box, bytesOf, layoutOf, replace, t } from "@evolvebox/core";
import { NativeAllocator, pointerOf } from "@evolvebox/core/ffi";
import { Buffer } from "node:buffer";
import { symbols, Z_FINISH, Z_NO_FLUSH, Z_OK, z_stream, Z_STREAM_END } from "./zlib_types.ts";

const { symbols: z } = Deno.dlopen("libz.so.1", symbols);
const LEVEL = 9;
const CHUNK = 256;
const { size } = layoutOf(z_stream);

interface Direction {
  start(stream: Deno.PointerObject): number;
  step(stream: Deno.PointerObject): number;
  end(stream: Deno.PointerObject): number;
}

const DEFLATE: Direction = {
  start: (stream) => z.deflateInit_(stream, LEVEL, z.zlibVersion(), size),
  step: (stream) => z.deflate(stream, Z_FINISH),
  end: z.deflateEnd,
};

const INFLATE: Direction = {
  start: (stream) => z.inflateInit_(stream, z.zlibVersion(), size),
  step: (stream) => z.inflate(stream, Z_NO_FLUSH),
  end: z.inflateEnd,
};

function convert(data: Uint8Array, { start, step, end }: Direction): Uint8Array {
  using allocator = new NativeAllocator();
  using input = Box.fromBytes(t.slice(t.u8), data, allocator);
  using output = Box.newZeroedSlice(t.u8, CHUNK, allocator).assumeInit();
  using box = Box.default(z_stream, allocator);
  const stream = box.value;
  const isDone = (status: number) => {
    if (status === Z_OK || status === Z_STREAM_END) return status === Z_STREAM_END;
    throw new Error(`zlib gave ${status}: ${stream.msg?.value ?? "no message"}`);
  };

  // The boxes are lent, and stay ours. In JavaScript this is `stream.next_in = input`.
  replace(stream, "next_in", input);
  stream.avail_in = data.length;
  isDone(start(pointerOf(box)));
  const chunks = [];
  try {
    for (let done = false; !done;) {
      replace(stream, "next_out", output);
      stream.avail_out = CHUNK;
      done = isDone(step(pointerOf(box)));
      chunks.push(bytesOf(output).slice(0, CHUNK - stream.avail_out));
    }
  } finally {
    end(pointerOf(box));
  }
  return Buffer.concat(chunks);
}

const original = Deno.readFileSync(Deno.args[0]);
const packed = convert(original, DEFLATE);
const outcome = Buffer.compare(convert(packed, INFLATE), original) === 0 ? "whole" : "changed";
console.log(`${original.length} bytes became ${packed.length}, and came back ${outcome}`);

try {
  convert(packed.fill(0, 0, 1), INFLATE);
} catch (error) {
  console.log(`With a damaged first byte: ${error}`);
}
