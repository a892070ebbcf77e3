import "./libsql_client.ts";
import "./synchronous_clients.ts";
