// `bindgen` on Debian's headers, and the guide's program.
import assert from "node:assert/strict";
import { Box, layoutOf, t } from "@evolvebox/core";
import { NativeAllocator, pointerOf, refAt } from "@evolvebox/core/ffi";
import { cli } from "../../support/cli.ts";
import { folderOf } from "../../support/files.ts";
import { assertAgrees, checkWithDeno, CONFIG, generate, load } from "./bindgen/modules.ts";
import { run } from "./toolchain.ts";

/** The headers, the compiler's flags, and the command's other arguments. */
const LIBRARIES = [
  ["freetype/freetype.h", "-I/usr/include/freetype2"],
  ["archive.h,archive_entry.h", ""],
  ["uv.h", ""],
  // The processor's intrinsics are most of what SDL.h includes, and declare nothing of SDL's.
  ["SDL2/SDL.h", "-DSDL_DISABLE_IMMINTRIN_H", "--only", "SDL_*"],
];

Deno.test("bindgen: FreeType, libarchive, libuv and SDL2", async (test) => {
  const sources = [];
  for (const [headers, flags, ...args] of LIBRARIES) {
    // Clang reads the headers, and GCC confirms each layout.
    const { source } = await generate(headers, "--cc", `gcc ${flags}`, ...args);
    assert.doesNotMatch(source, /Left out the fields|_padding_/);
    sources.push(source);
  }
  const [freetype, archive, uv, sdl] = await Promise.all(sources.map(load));

  await test.step("FreeType's passes --against as it was written", () =>
    assertAgrees(sources[0], ...LIBRARIES[0]));

  const awkward = await generate(`${import.meta.dirname}/bindgen/awkward.h`);
  await test.step("each passes deno check, fmt and lint, and so does an awkward one", () =>
    checkWithDeno([...sources, awkward.source], {
      "typed.ts": `import { Box } from "@evolvebox/core";
        import { FT_FaceRec, symbols } from "./module0.ts";
        const width: number | undefined = Box.default(FT_FaceRec).value.glyph?.value.bitmap.width;
        const status: number = Deno.dlopen("", symbols).symbols.FT_Done_Face(null);
        // @ts-expect-error: It takes a pointer.
        Deno.dlopen("", symbols).symbols.FT_Done_Face(1);`,
    }));

  await test.step("each has its library's facts", () => {
    assert.equal(freetype.FT_ENCODING_UNICODE, 0x756e6963);
    assert.deepEqual(archive.symbols.archive_entry_set_size.parameters, ["pointer", "i64"]);
    assert.deepEqual([layoutOf(sdl.SDL_Event).size, sdl.SDL_QUIT], [56, 256]);
  });

  await test.step("libuv agrees on its structs' sizes, and returns one by value", () => {
    const library = Deno.dlopen("libuv.so.1", uv.symbols);
    const c = library.symbols;
    assert.equal(Number(c.uv_loop_size()), layoutOf(uv.uv_loop_t).size);
    assert.equal(Number(c.uv_handle_size(uv.UV_TCP)), layoutOf(uv.uv_tcp_t).size);
    using native = new NativeAllocator();
    using text = Box.new(t.cstr, "abc", native);
    using buffer = Box.fromBytes(uv.uv_buf_t, c.uv_buf_init(pointerOf(text), 3), native);
    assert.deepEqual([buffer.value.base.value, buffer.value.len], ["abc", 3n]);
    library.close();
  });

  await test.step("libarchive writes a tar file through a callback", () => {
    const library = Deno.dlopen("libarchive.so.13", archive.symbols);
    const c = library.symbols;
    using native = new NativeAllocator();
    using name = Box.new(t.cstr, "hello.txt", native);
    const bytes = [];
    const { archive_write_callback } = archive.callbacks;
    const write = new Deno.UnsafeCallback(archive_write_callback, (_, __, pointer, length) => {
      bytes.push(...refAt(t.slice(t.u8), { pointer, length }).read());
      return length;
    });
    const [writer, entry] = [c.archive_write_new(), c.archive_entry_new()];
    c.archive_write_set_format_ustar(writer);
    assert.equal(c.archive_write_open(writer, null, null, write.pointer, null), archive.ARCHIVE_OK);
    c.archive_entry_set_pathname(entry, pointerOf(name));
    c.archive_entry_set_filetype(entry, archive.AE_IFREG);
    c.archive_entry_set_size(entry, 5n);
    c.archive_write_header(writer, entry);
    assert.equal(c.archive_write_data(writer, pointerOf(name), 5n), 5n);
    c.archive_entry_free(entry);
    c.archive_write_free(writer);
    assert.match(String.fromCharCode(...bytes), /^hello\.txt\0[^]{502}hello\0/);
    write.close();
    library.close();
  });
});

Deno.test("the C guide's commands print what it shows", async () => {
  const guide = Deno.readTextFileSync(new URL("../../../docs/c.md", import.meta.url));
  const [[, generating, wrote], [, running, printed]] = guide.matchAll(/^\$ \w+ (.*)\n([^`]*)/gm);
  using folder = folderOf({ "main.ts": guide.match(/\/\/ main.ts[^`]*/)[0], "deno.json": CONFIG });
  const { out } = await cli(...generating.split(" ").with(-1, folder.file("time.ts")));
  assert.equal(`${out.replace(folder.file("time.ts"), "time.ts")}\n`, wrote);
  assert.equal(run(Deno.execPath(), running.split(" "), folder.path), printed);
});
