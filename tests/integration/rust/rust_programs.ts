// Turns programs into Rust. A program is one function, and each of its steps an arm of a `match`.
// The interpreter runs alongside only to say which handles exist and which variants they hold.
import { changes } from "../../reference/agreement.ts";
import { runStep } from "../../reference/interpreter.ts";
import { handlesIn, takeOut } from "../../reference/ownership.ts";
import { array, box, isUnsized, leaf } from "../../reference/types.ts";
import { valueAt } from "../../reference/values.ts";
import { World } from "../../reference/world.ts";
import { COLLECTION_STATEMENTS } from "./rust_collections.ts";
import { bind, itemsOf, outOf, placeOf, written } from "./rust_statements.ts";
import { RustTypes } from "./rust_types.ts";
import { boxExpression, expression, moveParts, withTraits } from "./rust_values.ts";
import { compileAndRun } from "./rustc.ts";

const call = (c, name, args = "") => bind(c, `Box::${c.step.try ? "try_" : ""}${name}(${args})`);
const otherOf = ({ step }) => `&*${step.other}.get()`;
const convertIf = (c, condition, converted) =>
  `if ${condition} { ${bind(c, converted)} say("ok") } else { say("err") }`;
const holds = (c) => `(&*${c.borrowed} as &dyn Any).is::<${c.rust.spell(c.step.as)}>()`;

function newBox(c) {
  return c.step.try
    ? call(c, "new", written(c))
    : bind(c, boxExpression(c.rust, c.step.type, c.step.value));
}

function advance(c, method, index) {
  const element = c.value.parts[0].parts.at(index);
  const next = `${c.borrowed}.${method}()`;
  if (element) return outOf(c, `${next}.unwrap()`, element);
  return `assert!(${next}.is_none()); drop(${c.taken}); say("done");`;
}

export function partsUsedBy({ name, body, value }) {
  const inBody = body.flatMap(({ subject = [], value = [] }) => [subject, handlesIn(value)].flat());
  return [...inBody, ...handlesIn(value)].filter((handle) => handle.startsWith(`${name}_`));
}

function map(c) {
  const { rust, step, value: { parts: [argument] } } = c;
  const [{ name, body, ending, value }] = step.callbacks;
  const world = c.world.fork();
  takeOut(world, argument, name);
  const used = partsUsedBy(step.callbacks[0]);
  c.declareAll(world, used);
  const statements = body.map((each) => {
    const code = statementOf(rust, world, each, c.declareAll);
    runStep(world, each);
    c.declareAll(world, [each.into]);
    return code;
  });
  const result = () => expression(rust, step.as, value);
  const endings = {
    return: () => step.fallible ? `Ok(${result()})` : result(),
    err: () => "Err(())",
    throw: () => "throw()",
  };
  const returns = step.fallible ? `Result<${rust.spell(step.as)}, ()>` : rust.spell(step.as);
  const closure = `|argument| -> ${returns} { hook("call", &argument);
    ${moveParts(rust, "argument", argument, name, (part) => used.includes(part))}
    ${statements.join(" ")} ${endings[ending]()} }`;
  if (!step.fallible) return bind(c, `Box::map(${c.taken}, ${closure})`);
  return `match Box::try_map(${c.taken}, ${closure}) {
    Ok(made) => { ${step.into}.put(made); say("ok") } Err(()) => say("err") }`;
}

export const STATEMENTS = {
  new: newBox,
  fromArray: newBox,
  ...COLLECTION_STATEMENTS,
  fromIter: (c) => bind(c, `${itemsOf(c)}.collect::<${c.rust.spell(c.step.type)}>()`),
  map,
  pin: (c) => bind(c, `Box::pin(${written(c)})`),
  default: (c) => bind(c, `<${c.rust.spell(c.step.type)}>::default()`),
  newUninit: (c) => call(c, "new_uninit"),
  newZeroed: (c) => call(c, "new_zeroed"),
  newUninitSlice: (c) => call(c, "new_uninit_slice", c.step.length),
  newZeroedSlice: (c) => call(c, "new_zeroed_slice", c.step.length),
  clone: (c) => bind(c, `${c.borrowed}.clone()`),
  cloneFromRef: (c) => call(c, "clone_from_ref", `&${placeOf(c)}`),
  cloneFrom: (c) => `${c.borrowed}.clone_from(${otherOf(c)});`,
  compare: (c) =>
    `let (a, b) = (&${c.borrowed}, ${otherOf(c)});
    tell_order(a == b, a.partial_cmp(b));`,
  assign: (c) => `let value = ${written(c)}; ${placeOf(c)} = value;`,
  replace: (c) =>
    `let value = ${written(c)}; ${
      outOf(c, `std::mem::replace(&mut ${placeOf(c)}, value)`, valueAt(c.value, c.step.path))
    }`,
  drop: (c) => `drop(${c.taken});`,
  move: (c) => bind(c, c.taken),
  leak: (c) => `tell(&Box::leak(${c.taken}));`,
  rawRoundTrip: (c) => bind(c, `unsafe { Box::from_raw(Box::into_raw(${c.taken})) }`),
  intoPin: (c) => bind(c, `Box::into_pin(${c.taken})`),
  intoInner: (c) => outOf(c, `*${c.taken}`, c.value.parts[0]),
  take: (c) =>
    `let (value, rest) = Box::take(${c.taken}); ${bind(c, "rest")} ${
      outOf(c, "value", c.value.parts[0])
    }`,
  write: (c) => bind(c, `Box::write(${c.taken}, ${written(c)})`),
  assumeInit: (c) => bind(c, `unsafe { ${c.taken}.assume_init() }`),
  setSlot: (c) => `${c.borrowed}[${c.step.index}].write(${written(c)});`,
  intoBoxedSlice: (c) => bind(c, `Box::into_boxed_slice(${c.taken})`),
  intoSlice: (c) => bind(c, `${c.taken} as Box<[_]>`),
  intoArray: (c) =>
    `match <Box<[_; ${c.step.length}]>>::try_from(${c.taken}) {
      Ok(made) => { let made: Box<[${
      c.rust.spell(c.step.type.inner.inner)
    }; ${c.step.length}]> = made; ${bind(c, "made")} say("ok") }
      Err(same) => { ${c.step.subject}.put(same); say("err") } }`,
  intoIter: (c) => bind(c, `IntoIterator::into_iter(${c.taken})`),
  next: (c) => advance(c, "next", 0),
  nextBack: (c) => advance(c, "next_back", -1),
  intoBoxedBytes: (c) => bind(c, `${c.taken}.into_boxed_bytes()`),
  intoBoxedStr: (c) =>
    convertIf(
      c,
      `std::str::from_utf8(&${c.borrowed}).is_ok()`,
      `unsafe { std::str::from_boxed_utf8_unchecked(${c.taken}) }`,
    ),
  intoAny: (c) => bind(c, `${c.taken} as Box<dyn Erased>`),
  is: (c) => `tell(&${holds(c)});`,
  downcast: (c) =>
    convertIf(
      c,
      holds(c),
      `(${c.taken} as Box<dyn Any>).downcast::<${c.rust.spell(c.step.as)}>().unwrap()`,
    ),
};

function statementOf(rust, world, step, declareAll) {
  const taken = `${step.subject}.take()`;
  const borrowed = `(*${step.subject}.get())`;
  const value = world.handles.get(step.subject)?.value;
  return STATEMENTS[step.op]({ rust, world, step, value, taken, borrowed, declareAll });
}

function handleType(rust, form, type) {
  const element = () => rust.spell(isUnsized(type.inner) ? type.inner.inner : type.inner);
  if (form === "uninit") return `Box<MaybeUninit<${element()}>>`;
  if (form === "uninitSlice") return `Box<[MaybeUninit<${element()}>]>`;
  if (form === "iterator") return `std::vec::IntoIter<${element()}>`;
  return form === "pinned" ? `Pin<${rust.spell(type)}>` : rust.spell(type);
}

function declaration(rust, name, { form, type }) {
  const report = form === "owned" ? "Show::show" : `report_${form.replace("Slice", "")}`;
  const fields = `name: "${name}", report: ${report}, value: MaybeUninit::uninit()`;
  return `static mut ${name}: Handle<${handleType(rust, form, type)}> = Handle { ${fields} };`;
}

/** What these would box, though they may give an error instead. */
const POINTEES = {
  map: ({ as }) => as,
  downcast: ({ as }) => as,
  intoArray: ({ type, length }) => array(type.inner.inner, length),
  intoBoxedStr: () => leaf("str"),
};

function functionOf(rust, steps, index) {
  const world = new World("native64");
  const handles = new Map();
  const declareAll = (state, names) => {
    for (const name of names.filter((name) => state.handles.has(name))) {
      const { form, value } = state.handles.get(name);
      handles.set(name, { form, type: value.type });
    }
  };
  const arms = steps.map((step, index) => {
    const code = statementOf(rust, world, step, declareAll);
    // A step that fails makes no handle, but its Rust still names one.
    const lucky = world.fork();
    runStep(lucky, { ...step, faults: {}, throws: false });
    declareAll(lucky, [...lucky.handles.keys()]);
    const pointee = POINTEES[step.op]?.(step);
    if (pointee) handles.set(step.into, { form: "box", type: box(pointee) });
    runStep(world, step);
    return `${index} => { ${code} }`;
  });
  const statics = [...handles].map(([name, handle]) => declaration(rust, name, handle));
  const lines = [...statics, "match step {", ...arms, "_ => {} }"];
  return `unsafe fn program${index}(step: usize) {\n${lines.join("\n")}\n}`;
}

const faultsOf = ({ faults }) =>
  `(${faults?.panics?.[0] ?? -1}, ${faults?.failedAllocation ?? -1})`;
const split = (text, marker) => text.split(new RegExp(`^${marker}\n`, "m"));
/** A text that a handle holds may have line breaks of its own. */
const HANDLE = /^\w+: [^]*?(?=\n(?:(?:h|arg)[\d_]+: |(?![^])))/gm;

function traceOf(output) {
  let before = [];
  return split(output, "step").slice(1).map((step) => {
    const [events, handles] = split(step, "handles");
    const changed = changes(before, before = handles.match(HANDLE) ?? []);
    return [...events.split("\n").slice(0, -1), ...changed];
  });
}

/** For each program, for each step, the lines that Rust printed. */
export async function tracesFromRustc(programs) {
  const rust = new RustTypes(withTraits);
  const functions = programs.map((steps, index) => functionOf(rust, steps, index));
  const runs = programs.map((steps, index) => `run(program${index}, &[${steps.map(faultsOf)}]);`);
  const main = `fn main() { unsafe {\n${runs.join("\n")}\n} }`;
  const runtime = await Deno.readTextFile(new URL("runtime.rs", import.meta.url));
  const source = [runtime, ...rust.declarations, ...functions, main].join("\n");
  return split(await compileAndRun(source), "program").slice(1).map(traceOf);
}
