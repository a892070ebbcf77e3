/**
 * Counts calls of `new Function`, and refuses them if asked, as a content security policy does.
 * It must run before the library loads. Each test file has its own globals.
 */
export function watchFunction({ refuse }) {
  const calls = { count: 0 };
  globalThis.Function = new Proxy(Function, {
    construct(original, args) {
      calls.count++;
      if (refuse) throw new EvalError("Code generation from strings is not allowed");
      return new original(...args);
    },
  });
  return calls;
}
