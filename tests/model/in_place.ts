// These run twice: with generated code, and with it forbidden.
import "./views/keys.ts";
import "./views/slices.ts";
import "./views/staleness.ts";
import "./lending/over.ts";
import "./lending/pointers.ts";
import "./lending/refs.ts";
import "./evolving/changes.ts";
import "./evolving/handles.ts";
import "./evolving/loops.ts";
import "./evolving/old_records.ts";
