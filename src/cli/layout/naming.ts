import type { Alias, Catalogue, Declared, StagesBlock } from "./catalogue.ts";
import type { Scope } from "./identifiers.ts";

export interface NamedAlias extends Alias {
  readonly identifier: string;
}

/** A list of stages, with the identifiers of its two constants. */
export interface NamedBlock extends StagesBlock {
  readonly sizeName: string;
  readonly alignName: string;
  readonly stageNames: readonly string[];
}

/** The identifiers at the top of an emitted file. */
export interface Naming {
  readonly identifiers: ReadonlyMap<Declared, string>;
  readonly aliases: readonly NamedAlias[];
  readonly blocks: readonly NamedBlock[];
}

export function nameAll({ declared, aliases, blocks }: Catalogue, scope: Scope): Naming {
  const claimed = scope.claimAll([...aliases.map(({ name }) => name), ...declared.values()]);
  const named = aliases.map((alias, index) => ({ ...alias, identifier: claimed[index] }));
  const shapes = [...declared.keys()];
  const identifiers = new Map(shapes.map((shape, at) => [shape, claimed[aliases.length + at]]));
  const namedBlocks = blocks.map((block) => {
    const stageNames = block.stages.map(({ name, shape }) => {
      if (declared.get(shape as Declared) === name) return identifiers.get(shape as Declared)!;
      const identifier = scope.claim(name);
      named.push({ name, shape, identifier });
      return identifier;
    });
    const constant = block.name.replace(/([a-z\d])([A-Z])/g, "$1_$2").toUpperCase();
    const [sizeName, alignName] = scope.claimAll([`${constant}_SIZE`, `${constant}_ALIGN`]);
    return { ...block, sizeName, alignName, stageNames };
  });
  return { identifiers, aliases: named, blocks: namedBlocks };
}
