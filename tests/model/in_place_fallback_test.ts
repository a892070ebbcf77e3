import { watchFunction } from "./watch_function.ts";

watchFunction({ refuse: true });
await import("./in_place.ts");
