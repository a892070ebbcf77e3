// Runs as the main thread and as its Worker, in Node.
import { once } from "node:events";
import { isMainThread, parentPort, Worker } from "node:worker_threads";
import { Box, bytesOf, Heap, Ref, t } from "../../../mod.ts";

const Points = t.slice(t.struct({ x: t.i32, y: t.i32 }));
const grow = (heap) => Box.newZeroedSlice(t.u8, 1 << 20, heap).drop();

if (isMainThread) {
  const shared = new Heap({ shared: true });
  const points = Box.new(Points, [{ x: 1, y: 0 }, { x: 2, y: 0 }], shared);
  const worker = new Worker(new URL(import.meta.url));
  worker.postMessage(bytesOf(points));
  grow(shared);
  await once(worker, "message");

  const heap = new Heap();
  const window = bytesOf(Box.new(t.u32, 1, heap));
  grow(heap);
  console.log(JSON.stringify({ points, outgrown: window.length }));
} else {
  const [bytes] = await once(parentPort, "message");
  for (const point of Ref.over(Points, bytes).value) point.y = point.x * 2;
  parentPort.postMessage("done");
}
