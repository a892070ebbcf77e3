// Finding a live handle that suits an operation, or making one. `p` is the Planner.
import { box, isUnsized, reachesKind, slice } from "../reference/types.ts";

export const READABLE = ["box", "pinned", "evolveBox", "evolveSlice", "owned", "vec"];

export const hasForm = (...forms) => ({ form }) => forms.includes(form);
export const boxOf = (matches) => ({ form, value }) =>
  form === "box" && matches(value.type.inner, value);
export const isSized = (type) => !isUnsized(type);
export const isKind = (kind) => (type) => type.kind === kind;
export const isComparable = (type) => !reachesKind(type, "host", "any");
export const hasCloneRule = (type) => !reachesKind(type, "any");
export const maybeTry = (p) => p.random.chance(40) ? { try: true } : {};

export const onBox = (p, matches, typeOf) => p.onSome(boxOf(matches), () => p.make(box(typeOf())));
export const onSizedBox = (p) => onBox(p, isSized, () => p.sizedType());
export const onSliceBox = (p) => onBox(p, isKind("slice"), () => slice(p.sizedType()));
export const onMatchingBox = (p, matches) => onBox(p, matches, () => p.pointeeType(matches));
export const onForms = (p, ...forms) =>
  p.onSome(hasForm(...forms), () => p.make(box(p.pointeeType())));
