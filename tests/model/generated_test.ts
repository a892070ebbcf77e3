import assert from "node:assert/strict";
import { watchFunction } from "../support/watch_function.ts";

const calls = watchFunction({ refuse: false });
const { registerSuites } = await import("./register_suites.ts");

registerSuites("generated", () => assert.ok(calls.count > 1, "No accessors were generated"));
