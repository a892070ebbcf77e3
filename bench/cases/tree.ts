import { type Allocator, Box, Bump, Heap, t } from "../../mod.ts";
import { race, type Row } from "../race.ts";

const DEPTH = 20;
const NODES = 2 ** DEPTH - 1;

const Child = t.option(t.box(t.lazy(() => Node)));
const Node = t.struct({ depth: t.u32, left: Child, right: Child });

interface PlainNode {
  depth: number;
  left: PlainNode | null;
  right: PlainNode | null;
}

function boxedTree(depth: number, allocator: Allocator): Box<typeof Node> | null {
  if (depth === 0) return null;
  const left = boxedTree(depth - 1, allocator);
  return Box.new(Node, { depth, left, right: boxedTree(depth - 1, allocator) }, allocator);
}

function plainTree(depth: number): PlainNode | null {
  if (depth === 0) return null;
  return { depth, left: plainTree(depth - 1), right: plainTree(depth - 1) };
}

/** Sums the depths down a path that zigzags, since walking every node would swamp the building. */
function zigzag<N>(
  root: N | null,
  fieldsOf: (node: N) => { depth: number; left: N | null; right: N | null },
) {
  let sum = 0;
  for (let node = root; node !== null;) {
    const { depth, left, right } = fieldsOf(node);
    sum += depth;
    node = depth % 2 === 0 ? left : right;
  }
  return sum;
}

export default async function (): Promise<Row[]> {
  const [arena, heap] = [new Bump(), new Heap()];
  const shared = { operations: NODES, digest: (sum: number) => sum };
  const boxed = (allocator: Allocator, discard: (root: Box<typeof Node>) => void) => ({
    ...shared,
    run() {
      const root = boxedTree(DEPTH, allocator)!;
      const sum = zigzag(root, (node) => node.value);
      discard(root);
      return sum;
    },
  });
  const times = await race(9, DEPTH * (DEPTH + 1) / 2, {
    bump: boxed(arena, () => arena.reset()),
    heap: boxed(heap, (root) => root.drop()),
    // The collector discards these when it chooses, and that time is not charged to them.
    objects: { ...shared, run: () => zigzag(plainTree(DEPTH), (node) => node) },
  });
  const tree = {
    work: "Build and discard a tree of 1M nodes in a Bump",
    unit: "ns",
    ours: times.bump,
  } as const;
  return [
    { ...tree, beside: "the same in a Heap", theirs: times.heap },
    { ...tree, beside: "plain objects", theirs: times.objects },
  ];
}
