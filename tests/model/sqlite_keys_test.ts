import "./sqlite/dangling_keys.ts";
import "./sqlite/key_actions.ts";
import "./sqlite/minding.ts";
import "./sqlite/orphans.ts";
import "./sqlite/violations.ts";
