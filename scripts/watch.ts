#!/usr/bin/env -S mftsh run
// Reads a register until it changes, and says how. ADDRESS [MASK] [PERIOD_MS]
const [address = NaN, mask = 0xffffffff, periodMs = 1] = args.map(Number);
if ([address, mask, periodMs].some(Number.isNaN)) {
  console.error('Usage: mftsh run watch ADDRESS [MASK] [PERIOD_MS]');
  exit(2);
}

const before = dev.cr.read(address);
const began = performance.now();
console.error(`${hex(address)} is ${hex(before, 8)}. Waiting for a change; Ctrl-C stops.`);
let after = before;
while (((after ^ before) & mask) === 0) {
  await sleep(periodMs);
  after = dev.cr.read(address);
}
print({
  address,
  before: hex(before, 8),
  after: hex(after, 8),
  changedBits: Array.from({ length: 32 }, (_, bit) => bit).filter(
    (bit) => ((after ^ before) >>> bit) & 1,
  ),
  afterMs: Math.round(performance.now() - began),
});
