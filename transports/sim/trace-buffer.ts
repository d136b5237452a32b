import { hex } from '../core/bits.js';
import { formatted } from './card/trace-strings.js';
import { TICKS_PER_SECOND, type Tracer, type TracerEvent } from './card/tracer.js';

const CAPACITY_LINES = 16_384;

/** Source: Linux mlx5/core/diag/fw_tracer_tracepoint.h. */
function lineOf({ pciAddress, seconds, lost, eventId, string, parameters }: TracerEvent): string {
  const prefix = `     kworker/u4:0-8       [000] ..... ${seconds.toFixed(6).padStart(12)}`;
  const fields = `[${hex(Math.floor(seconds * TICKS_PER_SECOND))}] ${Number(lost)} [${hex(eventId)}]`;
  return `${prefix}: mlx5_fw: ${pciAddress} ${fields} ${formatted(string, parameters)}\n`;
}

/** One tracefs instance's ring. Like the kernel's, it drops its oldest lines and says so. */
export class TraceBuffer {
  readonly #tracers: readonly Tracer[];
  readonly #hasDriver: (pciAddress: string) => boolean;
  #stopListening: (() => void)[] = [];
  #lines: string[] = [];
  #lost = 0;

  constructor(tracers: readonly Tracer[], hasDriver: (pciAddress: string) => boolean = () => true) {
    this.#hasDriver = hasDriver;
    this.#tracers = tracers;
  }

  get enabled(): boolean {
    return this.#stopListening.length > 0;
  }

  set enabled(enabled: boolean) {
    for (const stop of this.#stopListening.splice(0)) stop();
    if (!enabled) return;
    this.#stopListening = this.#tracers.map((tracer) => tracer.listen((event) => this.#add(event)));
  }

  peek(): string {
    for (const tracer of this.#tracers) tracer.catchUp();
    return this.#lines.join('');
  }

  /** Returns everything buffered, and empties the buffer. */
  drain(): string {
    const lines = this.peek();
    const notice = this.#lost > 0 ? `CPU:0 [LOST ${this.#lost} EVENTS]\n` : '';
    this.#lines = [];
    this.#lost = 0;
    return notice + lines;
  }

  #add(event: TracerEvent): void {
    if (!this.#hasDriver(event.pciAddress)) return;
    if (this.#lines.length >= CAPACITY_LINES) {
      this.#lost += this.#lines.splice(0, CAPACITY_LINES / 8).length;
    }
    this.#lines.push(lineOf(event));
  }
}
