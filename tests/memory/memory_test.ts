import "./arenas.ts";
import "./bytes.ts";
import "./heap_growth.ts";
import "./heap_placement.ts";
import "./origins.ts";
import "./tracing.ts";
import "./wasm_memories.ts";
