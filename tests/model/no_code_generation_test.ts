import assert from "node:assert/strict";
import { watchFunction } from "../support/watch_function.ts";

const calls = watchFunction({ refuse: true });
const { registerSuites } = await import("./register_suites.ts");

registerSuites("fallback", () => assert.ok(calls.count > 0, "The library was never refused"));
