// Reaches into a handle through its views, as a user's code would.
import { FIELD_NAMES, isPointer, isSequence, partType, VARIANT_NAMES } from "../reference/types.ts";
import { assemble, named } from "../reference/values.ts";

/** An `EvolveSlice` or a `Vec` is its own slice view, and an `Owned` has a `value` that a field does not. */
function startOf(handle, type) {
  return type.kind === "resource" ? handle.value : handle;
}

function partOf(view, type, index) {
  if (type.kind === "box" || type.kind === "evolveBox") return view.value;
  if (isSequence(type)) return view.at(index);
  return type.kind === "struct" || type.kind === "enum" ? view[FIELD_NAMES[index]] : view;
}

/** The view at `path`, and its type. A loop makes its views in another way than `at` does. */
export function viewAt(handle, type, path, byLoop = false) {
  let view = startOf(handle, type);
  for (const { index, tag } of path) {
    const part = byLoop && isSequence(type) ? [...view][index] : partOf(view, type, index);
    [view, type] = [part, partType(type, index, tag)];
  }
  return { view, type };
}

/** The view that holds the place at `path`, and the field name or index if it is not a box. */
export function holderOf(handle, type, path) {
  if (path.length === 0) return { view: handle };
  const { view, type: holder } = viewAt(handle, type, path.slice(0, -1));
  const { index } = path.at(-1);
  if (isPointer(holder)) return { view };
  return { view, key: isSequence(holder) ? index : FIELD_NAMES[index] };
}

/** What `read()` should give, gathered one view at a time. */
export function readThroughViews(handle, type) {
  return gather(startOf(handle, type), type);
}

/** The same for a view. */
export function gather(view, type) {
  const parts = (count, tag) => {
    const found = [];
    for (let at = 0; at < count; at++) {
      found.push(gather(partOf(view, type, at), partType(type, at, tag)));
    }
    return found;
  };
  switch (type.kind) {
    case "struct":
      return assemble(type, parts(type.fields.length));
    case "union":
      return named(type.fields.map((field, at) => gather(view[FIELD_NAMES[at]], field)));
    case "enum": {
      const tag = VARIANT_NAMES.indexOf(type.bare ? view : view.tag);
      return assemble(type, parts(type.variants[tag].length, tag), tag);
    }
    case "array":
      return parts(view.length);
    case "slice":
      return Array.from(view, (element) => gather(element, type.inner));
    case "ref":
      return view && view.address;
    case "option":
      return view === null ? null : parts(1)[0];
    case "box":
      return type.inner.kind === "any" ? view.read() : parts(1)[0];
    case "evolveBox":
    case "evolveSlice":
    case "vec":
    case "resource":
      return parts(1)[0];
    default:
      return view;
  }
}

/** What `read()` would give for a value that came out, with its handles still in it. */
export function detach(value) {
  if (typeof value !== "object" || value === null) return value;
  if (typeof value.read === "function") return value.read();
  if (Array.isArray(value)) return value.map(detach);
  return Object.fromEntries(Object.entries(value).map(([key, field]) => [key, detach(field)]));
}
