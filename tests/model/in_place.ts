// These run twice: with generated code, and with it forbidden.
import "../views/keys.ts";
import "../views/slices.ts";
import "../views/staleness.ts";
import "../borrow/over.ts";
import "../borrow/pointers.ts";
import "../borrow/refs.ts";
import "../evolve/changes.ts";
import "../evolve/handles.ts";
import "../evolve/loops.ts";
import "../evolve/old_records.ts";
