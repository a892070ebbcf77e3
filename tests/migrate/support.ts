export * from "../support/databases.ts";
export * from "../support/files.ts";
