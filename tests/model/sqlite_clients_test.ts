import "./sqlite/libsql_client.ts";
import "./sqlite/synchronous_clients.ts";
