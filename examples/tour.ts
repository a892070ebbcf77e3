// The core of the library at work: one allocation for three types, a layout and a drop order.
import {
  Box,
  EvolveBox,
  Heap,
  layoutOf,
  offsetOf,
  stages,
  t,
  TracingAllocator,
} from "@evolvebox/core";

const Price = t.struct({ net: t.f64 });
const INVOICE_FIELDS = { paid: t.bool, net: t.f64, tax: t.f32 };
const Invoice = t.struct(INVOICE_FIELDS, { name: "Invoice" });

const toPrice = (cents: number) => ({ net: cents / 100 });
const toInvoice = ({ net }: { net: number }) => ({ paid: false, net, tax: net / 5 });

const events: string[] = [];
const tracer = new TracingAllocator(new Heap(), {
  onEvent: ({ kind, size }) => events.push(`${kind} ${size}`),
});

function showEvents(label: string): void {
  console.log(`  ${label.padEnd(10)} ${events.splice(0).join(", ")}`);
}

console.log("One value as a u32, a Price and an Invoice, and what the allocator sees in bytes");
EvolveBox.new(stages(t.u32, Price, Invoice), 1250, tracer).evolve(toPrice).evolve(toInvoice).drop();
showEvents("EvolveBox");
Box.new(t.u32, 1250, tracer).map(Price, toPrice).map(Invoice, toInvoice).drop();
showEvents("Box.map");

const { size, align } = layoutOf(Invoice);
console.log(`\nAn Invoice has Rust's repr(C) layout: ${size} bytes, aligned to ${align}`);
for (const name of ["paid", "net", "tax"] as const) {
  console.log(`  ${name.padEnd(10)} ${INVOICE_FIELDS[name].name} at ${offsetOf(Invoice, name)}`);
}

console.log("\nAs in Rust, fields are dropped first to last, and a value before its block");
const File = t.resource(t.i32, { drop: (descriptor) => events.push(`close ${descriptor}`) });
const files = Box.new(
  t.struct({ input: t.box(File), output: File }),
  { input: 3, output: 4 },
  tracer,
);
showEvents("new");
files.drop();
showEvents("drop");
console.log();
