import "./stored/descriptions.ts";
import "./stored/differences.ts";
import "./stored/flaws.ts";
import "./stored/sources.ts";
