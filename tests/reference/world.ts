import { elementLayout } from "./growth.ts";
import { plain, show, valueAt } from "./values.ts";

const leadsThrough = (view, path) =>
  path.every(({ index, tag }, depth) =>
    index === view.path[depth]?.index && tag === view.path[depth].tag
  );

export function showBlock({ id, size, align }) {
  return `${size === 0 ? "dangling" : `#${id}`} ${size}/${align}`;
}

/**
 * All that a program has, and the record of its current step. Nothing in the interpreter throws: a
 * failure is added to `errors`, and the function that met it returns undefined.
 */
export class World {
  /** Live handles by name, each { form, value }. */
  handles = new Map();
  /** Views by name, each { owner, path, tag, lastPointer, range?, dead?, mayRefuse? }. */
  views = new Map();
  /** Live blocks by id. Ids count allocations, so they stand in for addresses. */
  blocks = new Map();
  /** Values given up on purpose, whose blocks are never freed. */
  leaked = [];
  blocksMade = 0;

  constructor(target) {
    this.target = target;
    this.beginStep({});
  }

  fork() {
    const copy = Object.assign(new World(this.target), this, {
      handles: new Map(this.handles),
      views: new Map(this.views),
      blocks: new Map(this.blocks),
    });
    copy.beginStep({});
    return copy;
  }

  /** `panics` and `failedAllocation` count the step's hooks and allocations from zero. */
  beginStep({ panics = [], failedAllocation, reenters }) {
    this.faults = { panics, failedAllocation, reenters };
    this.events = [];
    this.errors = [];
    /** The unusual paths that the step took. */
    this.notes = new Set();
    this.hooksRun = 0;
    this.allocationsTried = 0;
  }

  get failed() {
    return this.errors.length > 0;
  }

  fail(error, note) {
    this.errors.push(error);
    this.notes.add(note);
  }

  /** Runs user code on `value`, and tells whether it returned. */
  hook(kind, value) {
    this.events.push(`${kind} ${show(plain(value))}`);
    if (!this.faults.panics.includes(this.hooksRun++)) return true;
    if (this.failed) this.notes.add("second failure");
    if (this.faults.reenters) this.fail("OwnershipError", `${kind} reenters`);
    else this.fail("Panic", `${kind} throws`);
    return false;
  }

  allocate({ size, align }) {
    if (size === 0) return { size, align };
    const block = this.#newBlock(size, align);
    if (block) this.events.push(`alloc ${showBlock(block)}`);
    return block;
  }

  reallocate(old, size) {
    const block = this.#newBlock(size, old.align);
    if (!block) return;
    this.blocks.delete(old.id);
    this.events.push(`realloc ${showBlock(block)}`);
    return block;
  }

  #newBlock(size, align) {
    if (this.allocationsTried++ === this.faults.failedAllocation) {
      return this.fail("AllocError", "out of memory");
    }
    const block = { id: ++this.blocksMade, size, align };
    this.blocks.set(block.id, block);
    return block;
  }

  free(block) {
    if (block.size === 0) return;
    if (!this.blocks.delete(block.id)) throw new Error(`The model freed #${block.id} twice`);
    this.events.push(`free ${showBlock(block)}`);
  }

  bind(name, form, value) {
    if (value) this.handles.set(name, { form, value });
  }

  consume(name) {
    const { value } = this.handles.get(name);
    this.handles.delete(name);
    return value;
  }

  update(name, value) {
    this.bind(name, this.handles.get(name).form, value);
  }

  leak(value) {
    this.leaked = [...this.leaked, value];
  }

  /**
   * Kills the views into those elements of the array or slice at `path` that have moved. A view of
   * another variant of an enum on the way shares their bytes, so it may refuse when it comes back.
   */
  disturb(owner, path, isMoved) {
    for (const [name, view] of this.views) {
      const fork = path.findIndex(({ index, tag }, depth) =>
        index !== view.path[depth]?.index || tag !== view.path[depth].tag
      );
      if (view.owner === owner && view.path[fork] && view.path[fork].tag !== path[fork].tag) {
        this.views.set(name, { ...view, mayRefuse: true });
      }
    }
    this.#kill(
      owner,
      (view) =>
        leadsThrough(view, path) && view.path.length > path.length &&
        isMoved(view.path[path.length].index),
    );
  }

  /** Kills the views of the elements of the Vec at `path` from `first` on, and of ranges with any. */
  cut(owner, path, first) {
    const slice = [...path, { index: 0 }];
    const isHollow = elementLayout(this, valueAt(this.handles.get(owner).value, path)).size === 0;
    if (!isHollow) this.disturb(owner, slice, (index) => index >= first);
    this.#kill(
      owner,
      (view) =>
        view.path.length === slice.length && leadsThrough(view, slice) &&
        (isHollow || view.range[1] > first),
    );
  }

  #kill(owner, isStale) {
    for (const [name, view] of this.views) {
      if (view.owner === owner && isStale(view)) {
        this.views.set(name, { ...view, dead: "element moved" });
      }
    }
  }

  /** Kills the views that go through a pointer in the place at `path`. */
  overwrite(owner, path) {
    for (const [name, view] of this.views) {
      const inside = path.every((step, depth) => step.index === view.path[depth]?.index);
      if (view.owner === owner && inside && path.length <= view.lastPointer) {
        this.views.set(name, { ...view, dead: "pointer overwritten" });
      }
    }
  }
}
