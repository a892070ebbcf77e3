// Operations on the array or slice at a step's path, or on its `range` of elements.
import { layout } from "../layout.ts";
import { cloneFrom, drop, store } from "../ownership.ts";
import { isCloneable, leaf } from "../types.ts";
import { atom, compare, plain, show, valueAt, withValueAt } from "../values.ts";
import { ACCESSING } from "./accessing.ts";

/** The programs sort by this, of an element as text. Few keys give many ties. */
export function keyOf(text) {
  return [...text].reduce((sum, char) => sum + char.codePointAt(0), 0) % 4;
}

const keyOfElement = (element) => keyOf(show(plain(element)));
const byKey = (a, b) => keyOfElement(a) - keyOfElement(b);
/** How often a comparator runs is the library's affair, so only its first call is an event. */
const compareOnce = (world) => world.hook("call", atom(leaf("unit"), undefined));

/** Gives an operation the elements in range, and a function that puts others in their place. */
const onElements = (operation) => (world, step, { value: root }) => {
  const { subject, path } = step;
  const whole = valueAt(root, path);
  const [start, end] = step.range ?? [0, whole.parts.length];
  const put = (elements) => {
    const parts = whole.parts.toSpliced(start, end - start, ...elements);
    world.update(subject, withValueAt(root, path, { ...whole, parts }));
  };
  const isHollow = layout(whole.type.inner, world.target).size === 0;
  const moved = (isMoved = () => true) =>
    world.disturb(
      subject,
      path,
      (at) => !isHollow && at >= start && at < end && isMoved(at - start),
    );
  const pathTo = (index) => [...path, { index: start + index }];
  const elements = whole.parts.slice(start, end);
  return operation(world, step, { type: whole.type.inner, elements, isHollow, put, moved, pathTo });
};

/** `decide` runs the user's code, and tells whether that returned. */
const sorting = (decide, order) =>
  onElements((world, _step, { elements, isHollow, put, moved }) => {
    if (elements.length < 2 || isHollow || !decide(world, elements)) return;
    put(elements.toSorted(order));
    moved();
  });

const searching = onElements((world, { key }, { elements }) => {
  if (elements.length > 0 && !compareOnce(world)) return;
  const keys = elements.map(keyOfElement);
  world.notes.add(keys.includes(key) ? "found" : "not found");
  return `${keys.includes(key)} ${keys.filter((each) => each < key).length}`;
});

export const SLICING = {
  subarray(world, step, handle) {
    ACCESSING.view(world, step, handle);
    world.views.set(step.into, { ...world.views.get(step.into), range: step.range });
  },
  swap: onElements((world, { index: a, second: b }, { elements, put, moved }) => {
    if (!elements[a] || !elements[b]) return world.fail("RangeError", "index out of range");
    put(elements.with(a, elements[b]).with(b, elements[a]));
    moved((index) => a !== b && (index === a || index === b));
  }),
  reverse: onElements((_world, _step, { elements, put, moved }) => {
    put(elements.toReversed());
    moved(() => elements.length > 1);
  }),
  sort: sorting(() => true, compare),
  sortBy: sorting(compareOnce, byKey),
  sortByKey: sorting(
    (world, elements) => elements.every((each) => world.hook("call", each)),
    byKey,
  ),
  binarySearchBy: searching,
  binarySearchByKey: searching,
  fill: onElements((world, { subject, value: literal }, { type, elements, put, pathTo }) => {
    if (!isCloneable(type)) return world.fail("TypeError", "not cloneable");
    const value = store(world, type, literal);
    if (!value) return;
    const clones = elements.slice(0, -1).map((old, index) =>
      cloneFrom(world, old, value, subject, pathTo(index))
    );
    const isPlaced = elements.length > 0 && !world.failed;
    put([...clones, ...isPlaced ? [value] : elements.slice(-1)]);
    if (isPlaced) world.overwrite(subject, pathTo(clones.length));
    drop(world, isPlaced ? elements.at(-1) : value);
  }),
};
