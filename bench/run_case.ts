import { warmWithOtherTypes } from "./warm.ts";

warmWithOtherTypes();
const { default: measure } = await import(`./cases/${Deno.args[0]}.ts`);
console.log(JSON.stringify(await measure()));
