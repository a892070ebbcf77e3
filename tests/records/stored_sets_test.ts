import "./conversions.ts";
import "./kept_fields.ts";
import "./reading.ts";
import "./transactions.ts";
import "./writing.ts";
