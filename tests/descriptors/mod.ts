// These run twice: with generated code, and with it forbidden.
import "./bitfields.ts";
import "./enums.ts";
import "./records.ts";
import "./scalars.ts";
import "./short_cuts.ts";
