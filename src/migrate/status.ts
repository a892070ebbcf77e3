import type { Engine } from "./core/engine.ts";
import type { Settings } from "./core/options.ts";
import type { Task } from "./core/task.ts";
import { withSquashes } from "./history/squashes.ts";
import { compareWithHistory, type Status } from "./history/status.ts";
import { withRepeatables, withTakeover } from "./takeover/status.ts";

/** What `migrate` would do: by the history, and then by what other tools have left. */
export function* readStatus<Db>(engine: Engine<Db>, settings: Settings): Task<Status<Db>> {
  while (true) {
    const own = yield* compareWithHistory(engine, settings);
    let status = own.obstacle ? own : yield* withTakeover(engine, own, settings);
    if (!status.obstacle) status = withSquashes(status);
    if (!status.obstacle) return yield* withRepeatables(engine, status, settings);
    // Without a lock, another runner's commit between two reads can look like an obstacle.
    if (yield* own.isCurrent()) return status;
  }
}
