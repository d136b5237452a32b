// The names that code at the prompt, after -e and on standard input can use.
import { setTimeout } from 'node:timers/promises';
import { type Device, MftshError, hex, types } from '../../plugins/contract/index.js';
import { checkArguments } from '../../plugins/contract/parameters.js';
import { pathOf } from '../../plugins/runtime/device.js';
import { checkInterruption, interrupted } from '../../transports/core/interruption.js';
import { type Host, isCard } from '../host.js';
import { helpText } from './help.js';

const DELAY = {
  name: 'milliseconds',
  summary: '',
  type: {
    ...types.seconds,
    expects: 'a number from 0 to 2147483647',
    accepts: (value: unknown): value is number =>
      typeof value === 'number' && value >= 0 && value < 2 ** 31,
  },
};

function define(name: string, descriptor: PropertyDescriptor): void {
  Object.defineProperty(globalThis, name, { configurable: true, enumerable: true, ...descriptor });
}

export function setGlobal(name: string, value: unknown): void {
  define(name, { value, writable: true });
}

export class Workspace {
  readonly #host: Host;
  /** The spelling matters, because it can choose the access path. */
  readonly #spellings = new WeakMap<Device, string>();

  constructor(host: Host) {
    this.#host = host;
    // Opened on first use, so that code which needs no device touches none.
    define('dev', {
      get: () => this.use(this.defaultName()),
      set: (value) => setGlobal('dev', value),
    });
    define('devices', {
      get: () => host.session.devices(),
      set: (value) => setGlobal('devices', value),
    });
    for (const [name, value] of Object.entries(this.#functions())) setGlobal(name, value);
  }

  /** `dev`, if it has been opened. */
  get current(): Device | undefined {
    const value: unknown = Object.getOwnPropertyDescriptor(globalThis, 'dev')?.value;
    return pathOf(value) === 'dev' ? (value as Device) : undefined;
  }

  /** What a tool works on when its line names no device. */
  get toolDevice(): string | undefined {
    return this.current ? this.#spellings.get(this.current) : this.#host.chosenDevice();
  }

  defaultName(): string {
    const chosen = this.#host.chosenDevice();
    if (chosen !== undefined) return chosen;
    const { session } = this.#host;
    const all = session.devices();
    const cards = all.filter(isCard).map(({ name }) => name);
    const slots = new Set(cards.map((name) => name.replace(/\.\d$/, '')));
    if (slots.size > 1 && session.permissions.length > 0) {
      throw new MftshError('no-device', 'with --allow and several cards, say which one is meant', {
        hint: `Pass -d, or call use(), with one of: ${cards.join(', ')}.`,
      });
    }
    // Opening a function that is no usable card gives the reason why not.
    const name = cards[0] ?? all.find(({ pciAddress }) => pciAddress !== null)?.name;
    if (name !== undefined) return name;
    throw new MftshError('no-device', 'no card was found', {
      hint: 'Run "mftsh doctor", or pass --sim for the simulated lab.',
    });
  }

  use(choice: unknown): Device {
    const device = pathOf(choice) === 'dev' ? (choice as Device) : this.#open(choice);
    setGlobal('dev', device);
    return device;
  }

  /** Takes a name, or an entry of `devices`. */
  #open(choice: unknown): Device {
    const name = (typeof choice === 'object' ? (choice as Device | null)?.name : choice) as string;
    const device = this.#host.session.open(name);
    this.#spellings.set(device, name);
    return device;
  }

  #functions(): Record<string, unknown> {
    const { session, output } = this.#host;
    return {
      open: (name: unknown) => this.#open(name),
      use: (choice: unknown) => this.use(choice),
      help: (...topic: unknown[]) =>
        output.line(helpText(session.catalog, topic.length > 0 ? topic[0] : 'help')),
      hex: (value: number | bigint, digits?: number) =>
        value < 0 ? `-${hex(-value, digits)}` : hex(value, digits),
      exit: (status = 0) => process.exit(status),
      print(...values: unknown[]): void {
        checkInterruption();
        session.hooks.guard?.();
        if (output.json) output.result(values.length === 1 ? values[0] : values);
        else output.line(values.map((value) => output.show(value)).join(' '));
      },
      async sleep(milliseconds: number): Promise<void> {
        checkArguments('sleep', [DELAY], [milliseconds]);
        const signal = session.hooks.currentScope()?.signal;
        await setTimeout(milliseconds, undefined, { signal }).catch(() =>
          Promise.reject(interrupted()),
        );
      },
    };
  }
}
