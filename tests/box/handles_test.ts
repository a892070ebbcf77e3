import "./handles/mod.ts";
import "./handles/engine_parts.ts";
import "./handles/short_cuts.ts";
import "./handles/sort_keys.ts";
