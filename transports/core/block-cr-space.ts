// CR space over a path that moves several dwords at once, and does its own locking.
import { type Batch, checkBatch, dwordsTouched } from './batch.js';
import { hex } from './bits.js';
import { MftshError } from './errors.js';
import { type Gateway, GatewayCrSpace } from './gateway.js';
import { checkInterruption } from './interruption.js';

export interface BlockPath {
  readonly device: string;
  readonly kind: string;
  readonly addressLimit: number;
  readonly blockDwords: number;
  hasSpace(space: number): boolean;
  read(space: number, address: number, count: number): Uint32Array;
  write(space: number, address: number, values: Uint32Array): void;
}

/** As on any gateway, a short batch is never split. */
const BLOCKS_PER_SIGNAL_CHECK = 32;

function dwordGateway(path: BlockPath): Gateway {
  const nothing = (): void => undefined;
  return {
    device: path.device,
    kind: path.kind,
    addressLimit: path.addressLimit,
    turnMs: Infinity,
    lock: nothing,
    unlock: nothing,
    abandon: nothing,
    hasSpace: (space) => path.hasSpace(space),
    read: (space, address) => path.read(space, address, 1)[0] ?? 0,
    write: (space, address, value) => path.write(space, address, Uint32Array.of(value)),
  };
}

export class BlockCrSpace extends GatewayCrSpace {
  readonly #path: BlockPath;

  constructor(path: BlockPath) {
    super(dwordGateway(path));
    this.#path = path;
  }

  override run(batch: Batch): Uint32Array {
    const path = this.#path;
    const results = new Uint32Array(checkBatch(batch, this.addressLimit));
    const stray = batch.find(({ space }) => !this.hasSpace(space));
    if (stray) {
      const problem = `the ${path.kind} does not reach address space ${hex(stray.space)}`;
      throw new MftshError('unsupported', `${path.device}: ${problem}`);
    }
    let [filled, blocks] = [0, 0];
    for (const step of batch) {
      const total = dwordsTouched(step);
      const values = step.kind === 'write' ? Uint32Array.from(step.values) : undefined;
      for (let done = 0; done < total; done += path.blockDwords) {
        if (++blocks > BLOCKS_PER_SIGNAL_CHECK) checkInterruption();
        const [address, count] = [
          step.address + done * 4,
          Math.min(path.blockDwords, total - done),
        ];
        if (values) {
          path.write(step.space, address, values.subarray(done, done + count));
          continue;
        }
        const got =
          step.kind === 'poll' ? super.run([step]) : path.read(step.space, address, count);
        results.set(got, filled);
        filled += count;
      }
    }
    return results;
  }
}
