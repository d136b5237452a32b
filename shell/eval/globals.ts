// The names that code at the prompt, after -e and on standard input can use.
import { setTimeout } from 'node:timers/promises';
import { type Device, MftshError, signedHex, types } from '../../plugins/contract/index.js';
import { checkArguments } from '../../plugins/contract/parameters.js';
import { pathOf } from '../../plugins/runtime/device.js';
import { checkInterruption, interrupted } from '../../transports/core/interruption.js';
import type { Host } from '../host.js';
import type { WorkedLine } from '../prompt/transcript.js';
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

export async function pause(milliseconds: unknown, signal?: AbortSignal): Promise<void> {
  checkArguments('sleep', [DELAY], [milliseconds]);
  await setTimeout(milliseconds as number, undefined, { signal }).catch(() =>
    Promise.reject(interrupted()),
  );
}

export function checkExitStatus(status: unknown): number {
  checkArguments('exit', [{ name: 'status', summary: '', type: types.integer(0, 255) }], [status]);
  return status as number;
}

/** `help` knows a function by its name. */
function named(name: string, call: (...args: unknown[]) => unknown): unknown {
  return Object.defineProperty(call, 'name', { value: name });
}

function define(name: string, descriptor: PropertyDescriptor): void {
  Object.defineProperty(globalThis, name, { configurable: true, enumerable: true, ...descriptor });
}

export function setGlobal(name: string, value: unknown): void {
  define(name, { value, writable: true });
}

const shellFunctions = new Map<string, unknown>();

/** False once the user has given the name another meaning. */
export function isShellFunction(name: string): boolean {
  return shellFunctions.has(name) && shellFunctions.get(name) === Reflect.get(globalThis, name);
}

export class Workspace {
  readonly #host: Host;
  /** The spelling matters, because it can choose the access path. */
  readonly opened: { device: Device; spelling: string }[] = [];
  /** For `.save`. */
  readonly worked: WorkedLine[] = [];

  constructor(host: Host) {
    this.#host = host;
    // Opened on first use, so that code which needs no device touches none.
    define('dev', {
      get: () => this.use(host.defaultName()),
      set: (value) => setGlobal('dev', value),
    });
    define('devices', {
      get: () => host.session.devices(),
      set: (value) => setGlobal('devices', value),
    });
    for (const [name, value] of Object.entries(this.#functions())) {
      shellFunctions.set(name, value);
      setGlobal(name, value);
    }
  }

  /** `dev`, if it has been opened. */
  get current(): Device | undefined {
    const value: unknown = Object.getOwnPropertyDescriptor(globalThis, 'dev')?.value;
    return pathOf(value) === 'dev' ? (value as Device) : undefined;
  }

  /** What a tool works on when its line names no device. */
  get toolDevice(): string | undefined {
    const { current } = this;
    const spelling = this.opened.find(({ device }) => device === current)?.spelling;
    // A file from an opener must not leave the tools on the card that was chosen before.
    return spelling ?? current?.name ?? this.#host.chosenDevice();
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
    this.opened.push({ device, spelling: name });
    return device;
  }

  #functions(): Record<string, unknown> {
    const { session, output } = this.#host;
    const openers = [...session.catalog.openers.keys()].map(
      (name) => [name, named(name, (...args) => session.openWith(name, args))] as const,
    );
    return {
      ...Object.fromEntries(openers),
      top: async () => (await import('./screens.js')).top(this.#host),
      view: async (subject: unknown = Reflect.get(globalThis, 'dev'), options?: object) =>
        (await import('./screens.js')).view(this.#host, subject, options),
      open: (name: unknown) => this.#open(name),
      use: (choice: unknown) => this.use(choice),
      help: (...topic: unknown[]) =>
        output.prose(helpText(session.catalog, topic.length > 0 ? topic[0] : 'help')),
      hex: signedHex,
      MftshError,
      args: [],
      exit: (status: unknown = 0) => process.exit(checkExitStatus(status)),
      print(...values: unknown[]): void {
        checkInterruption();
        session.hooks.guard?.();
        if (output.json) output.result(values.length === 1 ? values[0] : values);
        else output.line(values.map((value) => output.show(value)).join(' '));
      },
      sleep: (milliseconds: unknown) => pause(milliseconds, session.hooks.currentScope()?.signal),
    };
  }
}
