import type { Engine } from "./core/engine.ts";
import type { Task } from "./core/task.ts";
import { findObstacle } from "./history/conflicts.ts";
import { withSquashes } from "./history/squashes.ts";
import { compareWithHistory, isSameStatus, type Status } from "./history/status.ts";
import { withRepeatables, withTakeover } from "./takeover/status.ts";

/** What `migrate` would do: by the history, and then by what other tools have left. */
export function* readStatus(engine: Engine): Task<Status> {
  while (true) {
    const status = yield* readOnce(engine);
    // Without a lock, another runner's commit between two queries can look like an obstacle.
    if (!status.obstacle || isSameStatus(status, yield* readOnce(engine))) return status;
  }
}

function* readOnce(engine: Engine): Task<Status> {
  const own = yield* compareWithHistory(engine), obstacle = yield* findObstacle(engine, own);
  let status = obstacle ? { ...own, obstacle } : yield* withTakeover(engine, own);
  if (!status.obstacle) status = withSquashes(status);
  return status.obstacle ? status : yield* withRepeatables(engine, status);
}
