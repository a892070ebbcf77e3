import "./sqlite/counters.ts";
import "./sqlite/leftovers.ts";
