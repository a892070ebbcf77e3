// Loaded before the library, this refuses `new Function`, as a content security policy does.
import { useFewerRuns } from "./runs.ts";

useFewerRuns();
globalThis.Function = new Proxy(Function, {
  construct() {
    throw new EvalError("Code generation from strings is not allowed");
  },
});
