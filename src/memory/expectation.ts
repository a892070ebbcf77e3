// V8 lifts nothing out of a loop while a function inlined there has a branch that was never taken.
// So a hot check chooses between objects of two classes, and then reads `holds`. As long as V8 has
// seen one class there, it checks the class, knows the answer, and drops the other branch in time.

export interface Expectation {
  readonly holds: boolean;
}

export const MET: Expectation = /* @__PURE__ */ Object.create({ holds: true });
export const UNMET: Expectation = /* @__PURE__ */ Object.create({ holds: false });
