// `mftsh serve --stdio`: answers one client, and leaves nothing behind when it goes.
import type { Readable, Writable } from 'node:stream';
import { isConservative, setConservative } from '../../core/conservative.js';
import { LONGEST_TIMER_MS } from '../../core/delay.js';
import { MftshError, messageOf } from '../../core/errors.js';
import { type Holding, type Undo, forget, hold, releaseLocks } from '../../core/holdings.js';
import type { Target } from '../../core/target.js';
import type { DeviceEntry, Finding } from '../../core/transport.js';
import { failureOf } from '../../recording/access.js';
import { fromRecordedText, toRecordedText } from '../../recording/format.js';
import { Splitter } from '../splitter.js';
import { FarDevice } from './far-device.js';
import {
  type Envelope,
  GREETING,
  MAX_LINE_LENGTH,
  PROTOCOL_VERSION,
  type Reply,
  type Request,
  monotonicUs,
} from './wire.js';

/** What the host lends to its client. */
export interface FarHost {
  list(): DeviceEntry[];
  open(device: string, options?: object): Target;
  clearSemaphore(device: string): void;
  diagnose(device: string): Finding[];
  undo(step: Undo): void;
}

const FIRST_SILENCE_MS = 60_000;
const MOST_OPEN = 256;
const MOST_ARGUMENTS = 16;
const NAME_A_DEVICE: unknown[] = ['open', 'diagnose', 'clearSemaphore'];

function positional(args: Readonly<Record<string, unknown>>): unknown[] {
  const length = Math.min(MOST_ARGUMENTS, Math.max(-1, ...Object.keys(args).map(Number)) + 1);
  return Array.from({ length }, (_, index) => args[index]);
}

function parseRequest(line: string): Request & Partial<Envelope> {
  const request = Object(fromRecordedText(line)) as Partial<Record<string, unknown>>;
  const { op, device, on, method, args, clockUs = 0, silenceMs = 1, undos = [] } = request;
  const texts = op === 'call' ? [on, method] : NAME_A_DEVICE.includes(op) ? [device] : [];
  const isSound =
    texts.every((text) => typeof text === 'string') &&
    (op !== 'call' || (typeof args === 'object' && args !== null)) &&
    typeof clockUs === 'number' &&
    typeof silenceMs === 'number' &&
    silenceMs <= LONGEST_TIMER_MS &&
    Array.isArray(undos);
  if (isSound) return request as unknown as Request;
  throw new MftshError('bad-argument', 'that request is malformed');
}

export class FarEnd {
  readonly #host: FarHost;
  readonly #devices = new Map<number, FarDevice>();
  readonly #alwaysConservative = isConservative();
  #handles = 0;
  #lastCalled: FarDevice | undefined;
  #undos: readonly Undo[] = [];
  #undoing: Holding | undefined;
  #silenceMs = FIRST_SILENCE_MS;
  #hasQuit = false;

  constructor(host: FarHost) {
    this.#host = host;
  }

  /** Resolves once the client has quit, hung up or fallen silent, with what could not be undone. */
  async serve(input: Readable, output: Writable): Promise<string[]> {
    const splitter = new Splitter('\n', MAX_LINE_LENGTH);
    let silence: NodeJS.Timeout | undefined;
    await new Promise<void>((end) => {
      const listen = (): void => {
        clearTimeout(silence);
        silence = setTimeout(end, this.#silenceMs);
      };
      output.on('error', () => end()).write(`\n${GREETING}${PROTOCOL_VERSION}\n`);
      input.on('error', () => end()).on('end', end);
      input.on('data', (bytes: Buffer) => {
        for (const line of splitter.push(bytes)) {
          if (line !== '' && !this.#hasQuit) output.write(`${toRecordedText(this.#reply(line))}\n`);
        }
        if (this.#hasQuit || splitter.overflowed) end();
        else listen();
      });
      listen();
    });
    this.#hasQuit = true;
    clearTimeout(silence);
    return this.#tidy();
  }

  #tidy(): string[] {
    const failures = releaseLocks();
    const steps = [
      ...this.#undos.toReversed().map((step) => () => this.#host.undo(step)),
      ...[...this.#devices.values()].map((device) => () => device.close()),
    ];
    this.#setUndos([]);
    for (const step of steps) {
      try {
        step();
      } catch (error) {
        failures.push(messageOf(error));
      }
    }
    return failures;
  }

  /** They are listed as a holding too, since a signal may end this process first. */
  #setUndos(undos: readonly Undo[]): void {
    if (this.#undoing) forget(this.#undoing);
    this.#undos = undos;
    if (undos.length === 0) return;
    const release = (): void => undos.toReversed().forEach((step) => this.#host.undo(step));
    hold((this.#undoing = { kind: 'resource', what: 'the settings of a client', release }));
  }

  #reply(line: string): Reply {
    try {
      const request = parseRequest(line);
      const { clockUs = monotonicUs(), silenceMs = this.#silenceMs, undos } = request;
      this.#silenceMs = silenceMs;
      // One login serves devices of both modes, as `selftest` opens them.
      const conservative = this.#alwaysConservative || request.conservative === true;
      if (conservative !== isConservative()) setConservative(conservative);
      if (undos) this.#setUndos([...undos]);
      return this.#obey(request, clockUs - monotonicUs());
    } catch (error) {
      return { error: failureOf(error) };
    }
  }

  #obey(request: Request, clockShiftUs: number): Reply {
    switch (request.op) {
      case 'call': {
        const { handle, on, method, args } = request;
        this.#lastCalled = this.#devices.get(handle);
        return { result: this.#device(handle).call(on, method, positional(args), clockShiftUs) };
      }
      case 'open':
        return { result: this.#open(request.device, request.options) };
      case 'list':
        return { result: this.#host.list() };
      case 'diagnose':
        return { result: this.#host.diagnose(request.device) };
      case 'clearSemaphore':
        this.#host.clearSemaphore(request.device);
        return {};
      case 'disown':
        this.#lastCalled?.disownLastCall();
        return {};
      case 'close': {
        const device = this.#device(request.handle);
        this.#devices.delete(request.handle);
        device.close();
        return {};
      }
      case 'quit':
        this.#hasQuit = true;
        return {};
      default:
        throw new MftshError('unsupported', 'that is no request that this mftsh knows');
    }
  }

  #open(name: string, options: object | undefined): object {
    if (this.#devices.size === MOST_OPEN) {
      throw new MftshError('bad-argument', `a client has at most ${MOST_OPEN} devices open`);
    }
    const device = new FarDevice(this.#host.open(name, options));
    this.#devices.set(++this.#handles, device);
    return device.describe(this.#handles);
  }

  #device(handle: number): FarDevice {
    const device = this.#devices.get(handle);
    if (device) return device;
    throw new MftshError('closed', 'that device is closed');
  }
}
