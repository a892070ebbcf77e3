import "./native/allocators.ts";
import "./native/by_value.ts";
import "./native/pointers.ts";
