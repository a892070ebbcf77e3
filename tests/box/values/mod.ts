// These run twice: with generated code, and with it forbidden.
import "./evolving.ts";
import "./fast_paths.ts";
import "./light_boxes.ts";
import "./refusals.ts";
