// A device as the far end holds it for its client.
import { toList } from '../../core/bits.js';
import { MftshError } from '../../core/errors.js';
import { type Holding, hold, release } from '../../core/holdings.js';
import type { Capability, CrSpace, Scan, Target, TraceReader } from '../../core/target.js';
import { SURFACES } from '../../recording/access.js';
import { describeTarget } from '../../recording/observe.js';
import { takesArguments } from '../../recording/signatures.js';
import { LockLedger } from '../lock-ledger.js';
import { farReader } from './far-trace.js';
import type { OpenedFar } from './wire.js';

type Method = (...args: unknown[]) => unknown;
interface Callee {
  readonly members: Partial<Record<string, Method>>;
  readonly methods: readonly string[];
}

/** A local path scans a little under each lock, which would cost a round trip every time. */
function longScan(cr: CrSpace, address: number, count: number): Scan {
  const pairs: number[] = [];
  let [next, end] = [address, Infinity];
  while (next < end && pairs.length < count * 2) {
    const part = cr.scan(next, count - pairs.length / 2);
    pairs.push(...toList(part.pairs));
    ({ next, end } = part);
  }
  return { pairs: Uint32Array.from(pairs), next, end };
}

export class FarDevice {
  readonly #target: Target;
  readonly #ledger: LockLedger | undefined;
  readonly #capabilities = new Map<string, Callee>();
  readonly #readers = new Map<string, TraceReader>();
  readonly #holding: Holding;
  #readersOpened = 0;
  #beforeLastCall = { ledger: 0, readers: 0 };

  constructor(target: Target) {
    const { cr } = target.capabilities;
    const ledger = cr && !(cr instanceof MftshError) ? new LockLedger(target, cr) : undefined;
    for (const [name, offered] of Object.entries({ ...target.capabilities, cr: ledger })) {
      if (!offered || offered instanceof MftshError) continue;
      const members = offered as unknown as Callee['members'];
      const methods = SURFACES[name as Capability].methods.filter((each) => members[each]);
      this.#capabilities.set(name, { members, methods });
    }
    this.#target = target;
    this.#ledger = ledger;
    // Listed as a lock, it is given back before anything that needs the device to be free.
    const what = `the locks of a client on ${target.name}`;
    this.#holding = { kind: 'lock', what, release: () => ledger?.giveBack() };
    hold(this.#holding);
  }

  describe(handle: number): OpenedFar {
    const methods = [...this.#capabilities].map(([name, each]) => [name, each.methods] as const);
    const { name } = this.#target;
    return { ...describeTarget(this.#target), handle, name, methods: Object.fromEntries(methods) };
  }

  /** `clockShiftUs` turns this host's time into the client's. */
  call(on: string, method: string, args: unknown[], clockShiftUs: number): unknown {
    this.#beforeLastCall = { ledger: this.#ledger?.now ?? 0, readers: this.#readersOpened };
    const reader = this.#readers.get(on);
    if (reader && method === 'read') return reader.read();
    if (reader && method === 'close') {
      this.#readers.delete(on);
      reader.close();
      return undefined;
    }
    const callee = this.#capabilities.get(on);
    if (!callee?.methods.includes(method)) {
      throw new MftshError('unsupported', `${this.#target.name} has no ${on}.${method}`);
    }
    if (!takesArguments(`${on}.${method}`, args))
      throw new MftshError('bad-argument', `${on}.${method} does not take those arguments`);
    if (on === 'cr' && method === 'scan' && this.#ledger) {
      return longScan(this.#ledger, ...(args as [number, number]));
    }
    const result = callee.members[method]?.(...args);
    if (on !== 'tracepoint') return result;
    // A reader cannot travel, so its name does.
    const name = String(++this.#readersOpened);
    this.#readers.set(name, farReader(result as TraceReader, clockShiftUs));
    return name;
  }

  disownLastCall(): void {
    this.#ledger?.giveBack(this.#beforeLastCall.ledger);
    this.#closeReaders(this.#beforeLastCall.readers);
  }

  releaseLocks(): void {
    release(this.#holding);
  }

  close(): void {
    try {
      this.releaseLocks();
      this.#closeReaders(0);
    } finally {
      this.#target.close();
    }
  }

  #closeReaders(after: number): void {
    for (const [name, reader] of this.#readers) {
      if (Number(name) <= after) continue;
      this.#readers.delete(name);
      reader.close();
    }
  }
}
