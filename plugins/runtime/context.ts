import { setMaxListeners } from 'node:events';
import { type Batch, dwordsTouched } from '../../transports/core/batch.js';
import { hex } from '../../transports/core/bits.js';
import { MftshError, hasCode } from '../../transports/core/errors.js';
import { checkInterruption } from '../../transports/core/interruption.js';
import { type CrSemaphore, semaphoresOf } from '../../transports/core/semaphores.js';
import { Space } from '../../transports/core/spaces.js';
import type {
  Capabilities,
  Capability,
  Identity,
  RegisterExchange,
  Target,
} from '../../transports/core/target.js';
import type { Backends } from '../contract/backends.js';
import type { Device, Permission } from '../contract/device.js';
import type { Context } from '../contract/operation.js';
import type { Catalog } from './catalog.js';
import type { Hooks, OperationCall } from './hooks.js';

const CARD_HINT = 'Open a card by its PCI address: "mftsh mst status" lists them.';
const MISSING: Record<Capability, [what: string, hint: string]> = {
  cr: ['CR space', CARD_HINT],
  registers: ['access registers', CARD_HINT],
  icmd: ['ICMD interface', 'It exists on Connect-IB and later.'],
  toolsCommands: ['tools HCR', 'It exists on ConnectX-3 and ConnectX-3 Pro.'],
  i2c: [
    "raw I2C bus: no public source shows how to drive the chip's own I2C master",
    "The nearest thing is a module cage's bus, which dev.i2c.scan, read and write reach through firmware (MCIA). For the board's bus, wire an adapter to it, and open that as /dev/i2c-N.",
  ],
  fabricNode: ['in-band path', 'Open it by its LID, as lid-N.'],
  tracepoint: ['kernel tracepoint', CARD_HINT],
  hwmon: ['hwmon sensors', 'The mlx5 driver of a recent kernel offers them.'],
  vpd: ['VPD', 'It is reached over PCI only.'],
  savedImage: ['image file', 'Open one with openImage(FILE).'],
  savedDump: ['saved dump', 'Open one with openDump(FILE).'],
  savedModule: ['saved module memory', 'Open one with openModule(FILE).'],
  savedMulticast: ['saved multicast table', 'Open one with openMulticastTable(FILE).'],
  savedTrace: ['saved trace', 'Open one with openTrace(FILE).'],
};

const contexts = new WeakMap<Device, DeviceContext>();

export function contextOf(device: Device): DeviceContext {
  const context = contexts.get(device);
  if (context) return context;
  throw new MftshError('bad-argument', 'that is not an open device');
}

export class DeviceContext implements Context {
  readonly device: Device;
  readonly permissions = new Set<Permission>();
  readonly hooks: Hooks;
  /** Aborted when the device closes, which ends its tasks and streams. */
  readonly closing = new AbortController();
  /** The operation now running. It is kept only while `hooks.beforeChange` is set. */
  currentCall: OperationCall | undefined;
  readonly #catalog: Catalog;
  readonly #target: Target;
  readonly #offered: Partial<Capabilities>;
  readonly #semaphores: readonly CrSemaphore[];
  #closed = false;

  constructor(device: Device, target: Target, catalog: Catalog, hooks: Hooks) {
    contexts.set(device, this);
    setMaxListeners(0, this.closing.signal);
    this.#catalog = catalog;
    this.device = device;
    this.hooks = hooks;
    this.#target = target;
    const isLive = target.identity && !target.capabilities.savedDump;
    this.#semaphores = isLive ? semaphoresOf(target.identity.chip) : [];
    this.#offered = Object.fromEntries(
      Object.entries(target.capabilities).filter(([, each]) => !(each instanceof MftshError)),
    );
  }

  get capabilities(): string[] {
    return Object.keys(this.#offered);
  }

  identity(): Identity {
    const { name, identity } = this.#target;
    if (identity) return identity;
    throw new MftshError('unsupported', `${name} is not known to be a chip`, { hint: CARD_HINT });
  }

  offers(name: Capability): boolean {
    return name in this.#offered;
  }

  need<Name extends Capability>(name: Name): Capabilities[Name] {
    const capability = this.#offered[name];
    if (capability) return capability;
    throw this.#whyMissing(name);
  }

  backend<Kind extends keyof Backends>(kind: Kind): Backends[Kind] | undefined {
    return this.#catalog.backend(kind, this.#target.identity?.chip.key ?? '');
  }

  beforeChange(): void {
    if (this.currentCall) this.hooks.beforeChange?.(this.currentCall);
  }

  authorize(permission: Permission, action: string): void {
    if (permission !== 'experimental') this.beforeChange();
    if (this.permissions.has(permission)) return;
    const message = `${action} needs the "${permission}" permission on ${this.#target.name}`;
    throw new MftshError('permission', message, {
      hint: `Pass --allow ${permission}, or type dev.allow('${permission}') at the prompt.`,
    });
  }

  warn(text: string): void {
    this.hooks.warn(text);
  }

  watchRegisters<Result>(
    listener: (exchange: RegisterExchange) => void,
    work: () => Result,
  ): Result {
    const registers = this.need('registers');
    this.#offered.registers = {
      maxBytes: () => registers.maxBytes(),
      access(request): Buffer {
        try {
          const reply = registers.access(request);
          listener({ request, reply, status: 0 });
          return reply;
        } catch (error) {
          if (hasCode(error, 'firmware-refused'))
            listener({ request, reply: null, status: error.status ?? 0 });
          throw error;
        }
      },
    };
    try {
      return work();
    } finally {
      this.#offered.registers = registers;
    }
  }

  isSemaphore(address: number): boolean {
    for (const semaphore of this.#semaphores) if (semaphore.address === address) return true;
    return false;
  }

  authorizeReads(batch: Batch): void {
    for (const step of batch) {
      if (step.kind === 'write' || step.space !== Space.cr) continue;
      const end = step.address + dwordsTouched(step) * 4;
      for (const { name, address } of this.#semaphores) {
        if (address < step.address || address >= end) continue;
        this.authorize('write', `reading ${hex(address)} takes the ${name} semaphore, so it`);
      }
    }
  }

  /** Throws unless device work may go on. */
  checkUsable(): void {
    checkInterruption();
    if (this.#closed) throw new MftshError('closed', `${this.#target.name} is closed`);
    this.hooks.guard?.();
  }

  close(): void {
    if (this.#closed) return;
    // First, while streams can still undo their settings.
    this.closing.abort();
    this.#closed = true;
    this.#target.close();
  }

  #whyMissing(name: Capability): MftshError {
    const reason = this.#target.capabilities[name];
    if (reason instanceof MftshError) {
      return new MftshError(reason.code, reason.message, { hint: reason.hint ?? undefined });
    }
    const [what, hint] = MISSING[name];
    return new MftshError('unsupported', `${this.#target.name} has no ${what}`, { hint });
  }
}
