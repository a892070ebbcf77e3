import "./allocators.ts";
import "./by_value.ts";
import "./pointers.ts";
