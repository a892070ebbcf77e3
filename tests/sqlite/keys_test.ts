import "./dangling_keys.ts";
import "./key_actions.ts";
import "./minding.ts";
import "./orphans.ts";
import "./violations.ts";
