import { PGlite } from "@electric-sql/pglite";
import { drizzle } from "drizzle-orm/pglite";
import { PGliteDialect } from "kysely";
import { testEach } from "../../support/examples.ts";
import { checkOrm, withDrizzle, withKysely } from "./orms.ts";
import { columnOf, testPostgresContract } from "./postgres_contract.ts";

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

const ORMS = {
  Drizzle: withDrizzle((client) => drizzle({ client })),
  Kysely: withKysely((pglite) => new PGliteDialect({ pglite })),
};

testEach("PGlite: an ORM's transaction is a savepoint", ORMS, async (transaction) => {
  await using client = await open();
  await checkOrm(client, transaction, (sql) => columnOf(client, sql));
});
