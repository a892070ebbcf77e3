// One file, because each would start a server of its own.
import { testWithServer } from "./databases.ts";
import { checkLocations } from "./locations.ts";
import { checkDbmatesSections, checkRealTools } from "./real_tools.ts";
import { checkRepeatablesOnServer } from "./repeatables.ts";
import { checkSchemas, checkSimulatedTools } from "./schemas.ts";
import { checkSquash } from "./squash.ts";

testWithServer("other tools' folders and tables", {
  "a real tool begins, and evolvebox finishes": checkRealTools,
  "dbmate's sections have a transaction each, or none": checkDbmatesSections,
  "each tool's table is read on PostgreSQL": checkSimulatedTools,
  "a history table is weighed by its schema and its rows": checkLocations,
  "hosted databases, tenants and runners that start together": checkSchemas,
  "repeatable migrations on PostgreSQL": checkRepeatablesOnServer,
  "a squash on PostgreSQL": checkSquash,
});
