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
import type { OpenedFar, Reply } from './wire.js';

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

/** A result with methods, such as a reader or a lock, cannot travel. A function is method "". */
function calleeOf(result: unknown): Callee | undefined {
  if (typeof result === 'function') return { members: { '': result as Method }, methods: [''] };
  if (typeof result !== 'object' || result === null) return undefined;
  if (ArrayBuffer.isView(result) || Array.isArray(result)) return undefined;
  const members = result as Callee['members'];
  const prototype: unknown = Object.getPrototypeOf(result);
  const inherited =
    prototype === Object.prototype ? [] : Object.getOwnPropertyNames(prototype ?? {});
  const methods = [...Object.keys(result), ...inherited].filter(
    (key) => key !== 'constructor' && typeof members[key] === 'function',
  );
  return methods.length > 0 ? { members, methods } : undefined;
}

export class FarDevice {
  readonly #target: Target;
  readonly #ledger: LockLedger | undefined;
  readonly #capabilities = new Map<string, Callee>();
  readonly #kept = new Map<string, Callee>();
  readonly #holding: Holding;
  #everKept = 0;
  #beforeLastCall = { ledger: 0, kept: 0 };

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
  call(on: string, method: string, args: unknown[], clockShiftUs: number): Reply {
    this.#beforeLastCall = { ledger: this.#ledger?.now ?? 0, kept: this.#everKept };
    const callee = this.#capabilities.get(on) ?? this.#kept.get(on);
    if (!callee?.methods.includes(method)) {
      throw new MftshError('unsupported', `${this.#target.name} has no ${on}.${method}`);
    }
    if (!takesArguments(`${on}.${method}`, args))
      throw new MftshError('bad-argument', `${on}.${method} does not take those arguments`);
    if (on === 'cr' && method === 'scan' && this.#ledger) {
      return { result: longScan(this.#ledger, ...(args as [number, number])) };
    }
    if (method === 'close') this.#kept.delete(on);
    let result = callee.members[method]?.(...args);
    if (on === 'tracepoint') result = farReader(result as TraceReader, clockShiftUs);
    const kept = calleeOf(result);
    if (!kept) return { result };
    const name = String(++this.#everKept);
    this.#kept.set(name, kept);
    return { kept: { name, methods: [...kept.methods], data: { ...kept.members } } };
  }

  disownLastCall(): void {
    this.#ledger?.giveBack(this.#beforeLastCall.ledger);
    this.#closeKept(this.#beforeLastCall.kept);
  }

  releaseLocks(): void {
    release(this.#holding);
  }

  close(): void {
    try {
      this.releaseLocks();
      this.#closeKept(0);
    } finally {
      this.#target.close();
    }
  }

  #closeKept(after: number): void {
    for (const [name, { members }] of this.#kept) {
      if (Number(name) <= after) continue;
      this.#kept.delete(name);
      members.close?.();
    }
  }
}
