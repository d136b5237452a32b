import { I2C_ADDRESSES, type TaskContext } from '../contract/index.js';

/** Probes every address that is not reserved, in order, and reports progress. */
export async function probeEach<Result>(
  context: TaskContext,
  probe: (address: number) => Result,
): Promise<Map<number, Result>> {
  const results = new Map<number, Result>();
  const total = I2C_ADDRESSES.last - I2C_ADDRESSES.first + 1;
  for (let address = I2C_ADDRESSES.first; address <= I2C_ADDRESSES.last; address++) {
    results.set(address, probe(address));
    await context.checkpoint({ phase: 'Scanning', done: results.size, total, unit: 'addresses' });
  }
  return results;
}
