export { waitForClient as takeTurn } from "./connection.ts";
