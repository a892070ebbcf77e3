// Lists a folder through `readdir` and `stat`. From this folder, on x86_64 with glibc 2.33 or later:
//
//   deno run -A ../../src/cli/main.ts bindgen dirent.h,sys/stat.h,pwd.h --out libc_types.ts --only opendir,readdir,closedir,stat,getpwuid,DT_DIR
//   deno run --allow-ffi list.ts .
import { Box, t } from "@evolvebox/core";
import { NativeAllocator, pointerOf, refAt } from "@evolvebox/core/ffi";
import { dirent, DT_DIR, passwd, stat, symbols } from "./libc_types.ts";

const { symbols: c } = Deno.dlopen("libc.so.6", symbols);
using allocator = new NativeAllocator();

/** Each entry lies in the C library's own buffer, so it is borrowed and never freed. */
function* entriesOf(folder: string) {
  using path = Box.new(t.cstr, folder, allocator);
  const stream = c.opendir(pointerOf(path));
  if (stream === null) throw new Error(`Cannot open the folder ${folder}`);
  try {
    for (let pointer; (pointer = c.readdir(stream)) !== null;) {
      using entry = refAt(dirent, pointer);
      yield entry.value;
    }
  } finally {
    c.closedir(stream);
  }
}

function userName(id: number): string {
  const pointer = c.getpwuid(id);
  if (pointer === null) return String(id);
  using user = refAt(passwd, pointer);
  return user.value.pw_name?.value ?? String(id);
}

function details(file: string): string[] {
  using path = Box.new(t.cstr, file, allocator);
  using facts = Box.default(stat, allocator);
  // A link may lead nowhere.
  if (c.stat(pointerOf(path), pointerOf(facts)) !== 0) return ["?", "?", "?", "?"];
  const { st_mode, st_uid, st_size, st_mtim } = facts.value;
  const changed = new Date(Number(st_mtim.tv_sec) * 1000).toISOString();
  return [(st_mode & 0o777).toString(8), userName(st_uid), String(st_size), changed];
}

const [folder = "."] = Deno.args;
const rows = [];
for (const { d_name, d_type } of entriesOf(folder)) {
  const name = refAt(t.cstr, pointerOf(d_name)).value;
  if (name !== "." && name !== "..") {
    rows.push([d_type === DT_DIR ? `${name}/` : name, ...details(`${folder}/${name}`)]);
  }
}
for (const row of rows.sort()) console.log(row.join("\t"));
