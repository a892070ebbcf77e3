// The Rust for each operation on a Vec or a slice. `c` is the context that rust_programs.ts gives.
import { elementsOf } from "../../reference/growth.ts";
import { valueAt } from "../../reference/values.ts";
import { bind, itemsOf, outOf, placeOf, written } from "./rust_statements.ts";

/** The subject, or the field at the step's path. */
const listOf = (c) => c.step.path ? placeOf(c) : c.borrowed;
const elementsIn = (c) => elementsOf(valueAt(c.value, c.step.path ?? []));
const call = (c, method, ...args) => `${listOf(c)}.${method}(${args.join(", ")});`;
const sliceOf = (c) => `${placeOf(c)}[${c.step.range?.join("..") ?? ".."}]`;
const typeOf = (c) => `<${c.rust.spell(c.step.type)}>`;

/** The value comes first, since it may move another handle. */
const withValue = (statement) => (c) => `let value = ${written(c)}; ${statement(c)}`;

const takingAt = (method) => (c) =>
  outOf(c, `${listOf(c)}.${method}(${c.step.index})`, elementsIn(c)[c.step.index]);

function pop(c) {
  const last = elementsIn(c).at(-1);
  const popped = `${listOf(c)}.pop()`;
  return last ? outOf(c, `${popped}.unwrap()`, last) : `assert!(${popped}.is_none()); say("done");`;
}

export const COLLECTION_STATEMENTS = {
  newVec: (c) => bind(c, `${typeOf(c)}::new()`),
  withCapacity: (c) =>
    bind(c, `${typeOf(c)}::${c.step.try ? "try_" : ""}with_capacity(${c.step.length})`),
  push: withValue((c) => call(c, "push", "value")),
  insert: withValue((c) => call(c, "insert", c.step.index, "value")),
  extend: (c) =>
    `let items: [${c.rust.spell(c.step.valueType.inner)}; ${c.step.value.length}] = ${written(c)};
    ${call(c, "extend", "items")}`,
  extendEach: (c) => call(c, "extend", itemsOf(c)),
  pop,
  remove: takingAt("remove"),
  swapRemove: takingAt("swap_remove"),
  truncate: (c) => call(c, "truncate", c.step.length),
  clear: (c) => call(c, "clear"),
  retain: (c) => `retain(&mut ${listOf(c)}, &[${c.step.keeps}]);`,
  reserve: (c) =>
    c.step.try
      ? `if ${listOf(c)}.try_reserve(${c.step.length}).is_err() { say("out of memory") }`
      : call(c, "reserve", c.step.length),
  shrinkToFit: (c) => call(c, "shrink_to_fit"),
  cloneField: (c) => bind(c, `${listOf(c)}.clone()`),
  rawPartsRoundTrip: (c) =>
    `let (address, length, capacity) = ${c.taken}.into_raw_parts();
    ${bind(c, "Vec::from_raw_parts(address, length, capacity)")}`,
  freeze: (c) => bind(c, `${c.taken}.into_boxed_slice()`),
  intoVec: (c) => bind(c, `${c.taken}.into_vec()`),

  swap: (c) => `${sliceOf(c)}.swap(${c.step.index}, ${c.step.second});`,
  reverse: (c) => `${sliceOf(c)}.reverse();`,
  sort: (c) => `sort(&mut ${sliceOf(c)});`,
  fill: withValue((c) => `${sliceOf(c)}.fill(value);`),
};
