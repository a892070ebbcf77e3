// Runs a PostgreSQL server for tests that have no `pg` of their own. It prints the URLs of as many
// databases as its argument asks for, and stops when its standard input closes.
import { startServer } from "../async/server.ts";

const server = await startServer();
try {
  const urls = [];
  while (urls.length < Number(Deno.args[0])) urls.push(await server.createDatabase());
  console.log(JSON.stringify(urls));
  await new Response(Deno.stdin.readable).text();
} finally {
  await server.stop();
}
