import "./stored/conversions.ts";
import "./stored/kept_fields.ts";
import "./stored/reading.ts";
import "./stored/transactions.ts";
import "./stored/writing.ts";
