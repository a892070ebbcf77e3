import { watchFunction } from "./watch_function.ts";

watchFunction({ refuse: true });
await import("./values/mod.ts");
