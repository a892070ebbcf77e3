export * from "../../model/samples.ts";
