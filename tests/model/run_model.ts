import { Library } from "./library.ts";
import { assertOnlyLeaksRemain, lockstep } from "./lockstep.ts";
import { checkPrograms } from "./programs.ts";

/**
 * Runs `runs` random programs in step on the interpreter and on the library.
 *
 * `makeAllocator()` is called once for each program, and its `target` chooses the layouts. It may
 * return the same allocator each time: a program that passes leaves nothing allocated. With
 * `resets`, programs also call the allocator's `reset()`. `release(allocator)` is called after each
 * program. Models with a different `salt` run different programs, and `plans` narrows their
 * operations.
 */
export function checkModel(makeAllocator, { runs, resets, salt, plans, release, afterStep }) {
  checkPrograms((handsOff) => {
    const allocator = makeAllocator();
    const lib = new Library(allocator);
    let steps = 0;
    return {
      target: allocator.target,
      run(world, step) {
        lockstep(world, lib, step, !handsOff || ++steps % 5 === 0);
        afterStep?.(world, step);
      },
      finish(world) {
        assertOnlyLeaksRemain(world, lib);
        for (const { address, size, align } of lib.allocator.live) {
          lib.allocator.deallocate(address, size, align);
        }
        release?.(allocator);
      },
    };
  }, { runs, resets, salt, plans });
}
