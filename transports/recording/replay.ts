// `replay:FILE`: serves a recording back, and stops at the first difference.
import { CHIPS } from '../core/chips.js';
import { MftshError } from '../core/errors.js';
import type { Target, TraceReader } from '../core/target.js';
import type { DeviceEntry, Transport } from '../core/transport.js';
import { KeyBlanker } from './access-keys.js';
import { type Access, type Opened, errorOf } from './access.js';
import { callText, valueText } from './describe.js';
import { damagedLine, readRecording, toRecordedText } from './format.js';
import { rebuildTarget } from './rebuild.js';
import { givesResult } from './signatures.js';

const REPLAY_PREFIX = 'replay:';
/** These do not reach the device, so a later release may change them. */
const NOT_COMPARED = ['what', 'timeoutMs', 'inputBytes'];

/** The path to the first part that differs, with that part of each side. */
function difference(recorded: unknown, made: unknown, path: string): string | undefined {
  const isCompound = (value: unknown): value is Record<string, unknown> =>
    typeof value === 'object' && value !== null;
  if (!isCompound(recorded) || !isCompound(made)) {
    if (recorded === made) return undefined;
    return `${path} was ${valueText(recorded)} and is ${valueText(made)}`;
  }
  for (const key of new Set([...Object.keys(recorded), ...Object.keys(made)])) {
    const inner = /^\d/.test(key) ? `${path}[${key}]` : `${path}.${key}`;
    const found = !NOT_COMPARED.includes(key) && difference(recorded[key], made[key], inner);
    if (found) return found;
  }
  return undefined;
}

/** The accesses of one device, in order. */
class Track {
  readonly #path: string;
  readonly #device: string;
  readonly #accesses: ReturnType<typeof readRecording>;
  readonly #blanker = new KeyBlanker();
  #stopped: MftshError | undefined;
  next: (Access & { line: number }) | undefined;

  constructor(path: string, device: string) {
    this.#path = path;
    this.#device = device;
    this.#accesses = readRecording(path);
    this.#advance();
  }

  /** Closes the file, and says what was left unplayed. */
  finish(): string | undefined {
    this.#accesses.return();
    if (this.#stopped || !this.next) return undefined;
    const { line } = this.next;
    return `the run ended before line ${line} of ${this.#path}: ${callText(this.next)}`;
  }

  play(call: string, args: unknown[]): unknown {
    if (this.#stopped) throw this.#stopped;
    const made = this.#blanker.blank({ device: this.#device, call, args });
    const recorded = this.next;
    if (!recorded) return this.#stop('after its last line', 'nothing more', made);
    if (recorded.call !== call)
      return this.#stop(`at line ${recorded.line}`, callText(recorded), made);
    const detail =
      toRecordedText(recorded.args) !== toRecordedText(made.args) &&
      difference(recorded.args, made.args, 'args');
    if (detail) this.#stop(`at line ${recorded.line} (${detail})`, callText(recorded), made);
    this.#advance();
    if (recorded.error) throw errorOf(recorded.error);
    if (!givesResult(call, args, recorded.result)) {
      this.#stopped = damagedLine(this.#path, recorded.line);
      throw this.#stopped;
    }
    return recorded.result;
  }

  #stop(where: string, recorded: string, made: Access): never {
    const sides = `it has ${recorded}, but this run made ${callText(made)}`;
    this.#stopped = new MftshError('replay-differs', `${this.#path} differs ${where}: ${sides}`);
    throw this.#stopped;
  }

  #advance(): void {
    do this.next = this.#accesses.next().value ?? undefined;
    while (this.next && (this.next.device !== this.#device || this.next.call === 'open'));
  }
}

function replayedReader(track: Track): TraceReader {
  const call = 'tracepoint.read';
  return {
    read: () => (track.next?.call === call ? (track.play(call, []) as string) : ''),
    close(): void {
      while (track.next?.call === call) track.play(call, []);
    },
  };
}

function replayedTarget({ device, result, error }: Access, track: Track): Target {
  if (error) throw errorOf(error);
  return rebuildTarget(device, result as Opened, (capability, method) => (...args) => {
    const answer = track.play(`${capability}.${method}`, args);
    return capability === 'tracepoint' ? replayedReader(track) : answer;
  });
}

/** It is the only transport of its session, so a recorded name can never reach a real card. */
export class ReplayTransport implements Transport {
  readonly name = 'replay';
  readonly #path: string;
  readonly #opens: Access[] = [];
  readonly #tracks = new Map<string, Track>();

  constructor(name: string) {
    this.#path = name.slice(REPLAY_PREFIX.length);
    for (const access of readRecording(this.#path)) {
      if (access.call === 'open') this.#opens.push(access);
    }
    if (this.#opens.length === 0) throw new MftshError('bad-file', `${this.#path} opens no device`);
  }

  list(): DeviceEntry[] {
    const byName = new Map(
      this.#opens.map(({ device, result }) => [device, result as Opened | undefined]),
    );
    return [...byName].map(([name, opened]) => ({
      name,
      chip: CHIPS.find(({ key }) => key === opened?.identity?.chip)?.name ?? null,
      state: opened?.identity?.recovery ? 'recovery' : 'ready',
      transport: this.name,
      pciAddress: opened?.pciAddress ?? null,
      pciId: null,
      barAddress: null,
      revision: opened?.identity?.revision ?? null,
      aliases: [],
    }));
  }

  resolve(name: string): string | undefined {
    return this.#openingOf(name)?.device;
  }

  open(name: string): Target {
    const opening = this.#openingOf(name);
    if (!opening) throw new MftshError('no-device', `${this.#path} has no device "${name}"`);
    const track = this.#tracks.get(opening.device) ?? new Track(this.#path, opening.device);
    this.#tracks.set(opening.device, track);
    return replayedTarget(opening, track);
  }

  /** Gives a message for each device that the run left before the end of its recording. */
  finish(): string[] {
    return [...this.#tracks.values()].flatMap((track) => track.finish() ?? []);
  }

  #openingOf(name: string): Access | undefined {
    if (name === REPLAY_PREFIX + this.#path) return this.#opens[0];
    return this.#opens.find(({ device, args }) => name === device || name === args[0]);
  }
}
