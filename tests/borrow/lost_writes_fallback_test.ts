import { watchFunction } from "../model/watch_function.ts";

watchFunction({ refuse: true });
await import("./lost_writes.ts");
