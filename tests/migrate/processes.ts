export * from "../support/processes.ts";
