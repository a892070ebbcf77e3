import "./descriptions.ts";
import "./differences.ts";
import "./flaws.ts";
import "./sources.ts";
