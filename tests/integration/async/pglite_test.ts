import { PGlite } from "@electric-sql/pglite";
import { testPostgresContract } from "./postgres_contract.ts";
import { testIsolation } from "./postgres_isolation.ts";

// Starting one takes seconds, so the tests share it and empty it.
let db: PGlite;
Deno.test.beforeAll(async () => void (db = await PGlite.create()));
Deno.test.afterAll(() => db.close());

const open = () =>
  Promise.resolve(Object.assign(db, {
    async [Symbol.asyncDispose]() {
      await db.exec("DROP SCHEMA IF EXISTS public, app CASCADE; CREATE SCHEMA public; RESET ALL");
    },
  }));

testPostgresContract("PGlite", open);
testIsolation("PGlite", open);
