import { watchFunction } from "../support/watch_function.ts";

watchFunction({ refuse: true });
await import("./in_place.ts");
