import { dirname, join } from "node:path";

/** A temporary folder with these files, removed at the end of its `using` scope. */
export function folderOf(files: Record<string, string | Uint8Array> = {}) {
  const path = Deno.makeTempDirSync({ prefix: "evolvebox-test-" });
  const write = (name: string, content: string | Uint8Array) => {
    Deno.mkdirSync(dirname(join(path, name)), { recursive: true });
    const bytes = typeof content === "string" ? new TextEncoder().encode(content) : content;
    Deno.writeFileSync(join(path, name), bytes);
  };
  for (const [name, content] of Object.entries(files)) write(name, content);
  return {
    path,
    write,
    file: (name: string) => join(path, name),
    [Symbol.dispose]: () => Deno.removeSync(path, { recursive: true }),
  };
}
