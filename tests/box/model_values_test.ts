import "./values/mod.ts";
import "./values/arguments.ts";
import "./values/lending.ts";
import "./values/misuse.ts";
import "./values/text.ts";
