import { pointerSize, type Target } from "../../layout/target.ts";
import type { Region } from "../../memory/memory.ts";
import type { Site } from "../block.ts";
import type { Draft } from "../draft.ts";
import { disposeHost, hostAt, releaseHost } from "../hosts.ts";
import { CHECKED, type Kind, OWNS, TIED, UNIQUE, type Viewer } from "../kind.ts";
import { invalid, type Path } from "../misfit.ts";
import type { Reader } from "../reader.ts";
import { getWord } from "../word.ts";

/** One word: the id of a value in its allocator's table. */
export class HostKind implements Kind {
  readonly size: number;
  readonly align: number;
  readonly traits = OWNS | TIED | UNIQUE | CHECKED;
  readonly weight = Infinity;

  constructor(target: Target) {
    this.size = this.align = pointerSize(target);
  }

  write(draft: Draft, offset: number, value: unknown, path: Path): void {
    draft.host(offset, value, path);
  }

  read(reader: Reader, memory: Region, address: number): unknown {
    const { home } = reader.site;
    const id = this.key(memory, address);
    const host = hostAt(home, id);
    if (reader.mode === "take") {
      reader.loans.push({ host });
      reader.effects.push(() => releaseHost(home, id));
    }
    return host;
  }

  blank(): never {
    throw new TypeError("Cannot make a default host value: there is none");
  }

  viewer(): Viewer {
    return (guard, address) => hostAt(guard.cell.home, this.key(guard.open(), address));
  }

  key(memory: Region, address: number): number {
    return getWord(memory.view, address, this.size);
  }

  check(memory: Region, address: number): void {
    if (this.key(memory, address) === 0) throw invalid("a host value", "its id is 0");
  }

  destroy({ home }: Site, memory: Region, address: number): void {
    const id = this.key(memory, address);
    const host = hostAt(home, id);
    releaseHost(home, id);
    disposeHost(host);
  }
}
