// Where a chip's mechanism is unpublished, a plugin can supply it, and the tool works as usual.
import type { Context, TaskContext } from './operation.js';
import type { TraceEvent } from './trace-event.js';

export interface TraceSource {
  /** Returns the events that have arrived since the last call. It must not wait. */
  read(): (Pick<TraceEvent, 'message'> &
    Partial<Pick<TraceEvent, 'timestamp' | 'source' | 'lost'>>)[];
  /** Undoes whatever opening changed. It is called however the trace ends. */
  close(): void;
}

export interface PacketDropper {
  readonly ports: readonly number[];
  /** A count of 0 disarms. */
  arm(port: number, count: number): void;
  remaining(port: number): number;
}

export interface MulticastTable {
  /** The first `hashEntries` entries are the heads of the chains. */
  readonly hashEntries: number;
  readonly entries: number;
  /** An entry in the layout of the READ_MCG command. */
  readEntry(index: number): Uint8Array;
}

export interface Backends {
  traceSource(context: TaskContext, wanted: { mask?: number; level?: number }): TraceSource;
  /** Returns the hottest diode, in °C. */
  thermalSensor(context: Context): number;
  packetDrop(context: Context): PacketDropper;
  multicastTable(context: Context): MulticastTable;
}

/** `chips` holds short names, such as `cx3pro`. */
export type ChipBackends = Partial<Backends> & { readonly chips: readonly string[] };
