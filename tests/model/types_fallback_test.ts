import { watchFunction } from "./watch_function.ts";

watchFunction({ refuse: true });
await import("./types/mod.ts");
