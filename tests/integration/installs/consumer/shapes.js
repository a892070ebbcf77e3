import { t } from "@evolvebox/core";

export const Pair = t.struct({ flag: t.u8, id: t.u64 });
