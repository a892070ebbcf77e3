import { Ref, t } from "../../mod.ts";

self.onmessage = ({ data }) => {
  using points = Ref.over(t.slice(t.struct({ x: t.i32, y: t.i32 })), data);
  for (const point of points.value) point.y = point.x * 2;
  self.postMessage("done");
};
