// The parts that read text, whose many cases would each need a server or a runtime of their own.
export { adviseOn } from "../../src/cli/advice.ts";
export { locate } from "../../src/cli/database/location.ts";
export { labelOf, readPostgresUrl } from "../../src/cli/database/postgres_url.ts";
export { holdsPassword, withoutPasswords } from "../../src/cli/passwords.ts";
export { signOfPostgres } from "../../src/cli/postgres_signs.ts";
