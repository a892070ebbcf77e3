/** These folders of tests run a second time, with the module below loaded first. */
export const RUN_TWICE = ["borrow", "box", "descriptors", "evolve", "views"];
export const FORBID_CODE_GENERATION = `${import.meta.dirname}/forbid_code_generation.ts`;
