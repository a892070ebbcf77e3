import type { Header } from "../layout/against/header.ts";
import { namedFields, type NumberName, type Tagged, type Typedef } from "./c_types.ts";

/** Notes in a type what the compiler says of its size, and of where its fields lie. */
export async function measure(type: Tagged | Typedef, header: Header): Promise<void> {
  const layout = type.layout = await header.measure(type.spelling);
  if (layout === undefined || type.kind === "typedef") return;
  if (type.kind === "enum") {
    const [isSigned] = (await header.probes.numbers(`(${type.spelling})-1 < 0`))!;
    type.number = `${isSigned ? "i" : "u"}${8 * layout.size}` as NumberName;
  }
  const fields = namedFields(type);
  await Promise.all(fields.map(async (it) => it.extent = await header.field(layout, "", it.name)));
}
