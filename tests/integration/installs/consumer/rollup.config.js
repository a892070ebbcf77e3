import { nodeResolve } from "@rollup/plugin-node-resolve";
import { transform } from "esbuild";

// It only takes the types off. What is kept and what is dropped is left to Rollup.
const typescript = {
  name: "typescript",
  transform: (code, id) =>
    id.endsWith(".ts") ? transform(code, { loader: "ts", sourcemap: true, sourcefile: id }) : null,
};

export default {
  external: /^node:/,
  plugins: [nodeResolve(), typescript],
  output: { format: "es", sourcemap: true },
};
