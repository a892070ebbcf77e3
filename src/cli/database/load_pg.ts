import type { EventEmitter } from "node:events";
import { createRequire } from "node:module";
import { resolve } from "node:path";

/** As much of `pg`'s client as the command line uses. */
export interface PgClient extends EventEmitter {
  readonly connection: EventEmitter & { stream: { destroy(): void } };
  readonly enableChannelBinding?: boolean;
  connect(): Promise<unknown>;
  query(sql: string): Promise<{ rows: Record<string, string>[] }>;
  end(): Promise<void>;
}

const NOT_FOUND =
  /Cannot find (module|package) ['"]pg['"]|"pg" not (a dependency|prefixed)|npm:pg|package 'pg'|protocol 'npm'/;

/**
 * Loads `pg`, which is no dependency of ours: the project's own, or else one that is installed
 * beside the command. Deno can also fetch it.
 */
export async function loadPg(): Promise<{ Client: new (config: object) => PgClient }> {
  // A specifier in a variable is one that no bundler or registry takes for a dependency.
  const imported = async (specifier: string) => (await import(specifier)).default;
  const attempts = [
    () => createRequire(resolve("package.json"))("pg"),
    () => imported("pg"),
    ..."Deno" in globalThis ? [() => imported("npm:pg@8")] : [],
  ];
  for (const attempt of attempts) {
    try {
      return await attempt();
    } catch (cause) {
      const { message } = cause as Error;
      if (!NOT_FOUND.test(message)) throw new Error(`Cannot load pg: ${message}`, { cause });
    }
  }
  const manager = "Bun" in globalThis ? "bun add" : "npm install";
  const command = "Deno" in globalThis ? "deno add npm:pg" : `${manager} pg`;
  const reason = `that needs the package pg. Install it with "${command}"`;
  throw new Error(`Cannot open a PostgreSQL database: ${reason}`);
}
