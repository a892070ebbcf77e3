// The parts that the Rust of many operations is made of.
import { expression, moveParts, place } from "./rust_values.ts";

/** `made` is a `Result` if the step is a try twin. */
export function bind({ step }, made) {
  if (!step.try) return `${step.into}.put(${made});`;
  return `match ${made} { Ok(made) => ${step.into}.put(made), Err(_) => say("out of memory") }`;
}

export const written = ({ rust, step }) => expression(rust, step.valueType, step.value);
export const placeOf = (c) => place(c.rust, c.borrowed, c.step.type, c.step.path);
export const outOf = (c, source, value) =>
  `let out = ${source}; tell(&out); ${moveParts(c.rust, "out", value, c.step.into)}`;

/** An iterator over the step's items that gives no hint of its length. */
export function itemsOf({ rust, step: { valueType, value, throws } }) {
  const arms = value.map((item, index) =>
    `${index} => Some(${expression(rust, valueType.inner, item)}),`
  );
  const next = `match index { ${arms.join(" ")} _ => ${throws ? "throw()" : "None"} }`;
  return `Items::<${rust.spell(valueType.inner)}>(0, |index| ${next})`;
}
