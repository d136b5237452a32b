// Pumps an acquisition into a file until it ends, in the foreground or behind the prompt.
import { existsSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import {
  type Holding,
  MftshError,
  type TaskContext,
  forget,
  hasCode,
  hold,
  messageOf,
} from '../../contract/index.js';
import { Acquisition, type Tool } from '../acquisition.js';
import { type Entry, POLL_MS, hostTimeUs, notice } from '../entry.js';
import type { Ending } from '../gate.js';
import type { CaptureOptions } from '../options.js';
import type { SamplerReport } from '../sampler/sampler.js';
import { FORMAT, type Header, VERSION } from './format.js';
import { CaptureWriter } from './writer.js';

export interface CaptureStatus {
  readonly id: number;
  readonly state: 'waiting' | 'running' | 'finished' | 'failed';
  readonly ending: string | null;
  readonly files: string[];
  readonly events: number;
  readonly losses: number;
  readonly bytes: number;
  readonly triggered: boolean;
  readonly dump: string | null;
  readonly error: string | null;
  readonly sampler: SamplerReport | null;
}

/** How long a fast sampler keeps the thread. Behind the prompt, a key must not be felt to wait. */
const SLICE_MS = { foreground: 100, background: 5 };

function checkOptions({ mode, ringMib, rotateBytes, keep, dump }: CaptureOptions): void {
  const refuse = (problem: string): never => {
    throw new MftshError('bad-argument', problem);
  };
  if (mode === 'MEM' && rotateBytes !== undefined)
    refuse('mode MEM writes one file, so it cannot rotate');
  if (mode !== 'MEM' && ringMib !== undefined) refuse('only mode MEM has a ring');
  if (keep !== undefined && rotateBytes === undefined) refuse('keep needs rotation');
  if (dump !== undefined && existsSync(dump))
    throw new MftshError('bad-file', `${dump} exists already`);
}

export class Capture {
  readonly id: number;
  readonly devices: readonly string[];
  readonly #context: TaskContext;
  readonly #options: CaptureOptions;
  readonly #acquisition: Acquisition;
  readonly #writer: CaptureWriter;
  readonly #holding: Holding;
  #losses = 0;
  #closed = false;
  #cannotWrite = false;
  #failure: Error | undefined;
  #action: Promise<void> | undefined;
  #dump: string | null = null;
  #isActing = false;

  constructor(id: number, context: TaskContext, tool: Tool, file: string, options: CaptureOptions) {
    checkOptions(options);
    this.id = id;
    this.#context = context;
    this.#options = options;
    const [started, originUs] = [new Date().toISOString(), hostTimeUs()];
    const acquisition = (this.#acquisition = new Acquisition(context, tool, options));
    const { devices, plan, gate } = acquisition;
    this.devices = devices;
    try {
      if (options.dump !== undefined && !(gate.start ?? gate.stop))
        throw new MftshError('bad-argument', 'dump needs a trigger');
      const settings = {
        tool,
        mask: options.mask,
        level: options.level,
        mode: options.mode,
        ...plan,
      };
      const header: Header = {
        format: FORMAT,
        version: VERSION,
        started,
        originUs,
        devices: [...devices],
        settings,
        part: 1,
        eventsBefore: 0,
      };
      this.#writer = new CaptureWriter(file, header, options);
    } catch (error) {
      acquisition.close();
      throw error;
    }
    // At exit, and when a reader has walked away, nothing resumes `run`.
    this.#holding = {
      kind: 'resource',
      what: `the capture ${file}`,
      release: () => this.#abandon(),
    };
    hold(this.#holding);
    context.signal.addEventListener('abort', () => this.#abandon());
  }

  get status(): CaptureStatus {
    const { gate, samplerReport } = this.#acquisition;
    const { files, events, bytes } = this.#writer;
    const ended = this.#failure ? 'failed' : 'finished';
    return {
      id: this.id,
      state: this.#closed && !this.#isActing ? ended : gate.isOpen ? 'running' : 'waiting',
      ending: gate.ending ?? null,
      files: [...files],
      events,
      losses: this.#losses,
      bytes,
      triggered: gate.triggered,
      dump: this.#dump,
      error: this.#failure?.message ?? null,
      sampler: samplerReport,
    };
  }

  /** Settles once the files are whole, and rejects if the capture failed. */
  async run(): Promise<void> {
    const { background = false } = this.#options;
    const acquisition = this.#acquisition;
    while (!acquisition.gate.ending) {
      try {
        this.#take(acquisition.pump(SLICE_MS[background ? 'background' : 'foreground']));
        await this.#context.sleep(acquisition.restMs);
      } catch (error) {
        const isInterrupted = hasCode(error, 'interrupted', 'closed');
        // A Ctrl-C at the prompt is meant for the line that is running there.
        if (background && hasCode(error, 'interrupted')) await setTimeout(POLL_MS);
        else if (isInterrupted) this.#abandon();
        else this.#fail(error);
      }
    }
    this.stop('stopped');
    await this.#action;
    if (this.#failure) throw this.#failure;
  }

  stop(ending: Ending): void {
    if (this.#closed) return;
    this.#closed = true;
    forget(this.#holding);
    const acquisition = this.#acquisition;
    this.#attempt(() => {
      for (const entries of acquisition.drain()) this.#take(entries);
    });
    acquisition.end(ending);
    this.#attempt(() => acquisition.close());
    const { gate, samplerReport: sampler } = acquisition;
    const error = this.#failure?.message;
    // After a failed write the last line may be half there, and nothing may follow it.
    const summary = this.#cannotWrite ? undefined : { end: gate.ending, error, sampler };
    this.#attempt(() => (this.#losses += Number(this.#writer.close(summary) > 0)));
  }

  #abandon(): void {
    if (this.#closed) return;
    this.stop('interrupted');
    const { events, files, error } = this.status;
    this.#context.warn(
      `the capture has stopped, with ${events} events in ${files.join(', ')}${error === null ? '' : `; ${error}`}`,
    );
  }

  #take(entries: readonly Entry[]): void {
    for (const { cause } of entries) if (cause !== null) this.#losses++;
    this.#cannotWrite = true;
    const fits = this.#writer.write(entries);
    this.#cannotWrite = false;
    if (!fits) this.#acquisition.gate.ending = 'size';
    const { dump } = this.#options;
    if (dump !== undefined && this.#acquisition.gate.triggered)
      this.#action ??= this.#takeDump(dump);
  }

  /** The capture goes on meanwhile. */
  async #takeDump(file: string): Promise<void> {
    const { device, signal } = this.#context;
    this.#isActing = true;
    try {
      const { complete } = await device.dump.snapshot(file, { signal });
      this.#dump = file;
      this.#acquisition.add(
        notice(hostTimeUs(), `a${complete ? '' : 'n incomplete'} snapshot is in ${file}`),
      );
    } catch (error) {
      this.#failure ??= new MftshError('io', `the dump on trigger failed: ${messageOf(error)}`, {
        cause: error,
      });
    }
    this.#isActing = false;
  }

  #fail(error: unknown): void {
    this.#failure ??= error as Error;
    this.#acquisition.end('error');
  }

  #attempt(work: () => unknown): void {
    try {
      work();
    } catch (error) {
      this.#fail(error);
    }
  }
}
