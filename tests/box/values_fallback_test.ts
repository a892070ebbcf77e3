import { watchFunction } from "../support/watch_function.ts";

watchFunction({ refuse: true });
await import("./values/mod.ts");
