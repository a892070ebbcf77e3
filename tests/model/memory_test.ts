import "./memory/arenas.ts";
import "./memory/bytes.ts";
import "./memory/heap_growth.ts";
import "./memory/heap_placement.ts";
import "./memory/origins.ts";
import "./memory/tracing.ts";
import "./memory/wasm_memories.ts";
