import "./counters.ts";
import "./leftovers.ts";
