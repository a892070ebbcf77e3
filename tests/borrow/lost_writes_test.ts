import "./lost_writes.ts";
