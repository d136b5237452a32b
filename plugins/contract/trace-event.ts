export type TraceEventKind = 'message' | 'sample' | 'loss' | 'mark' | 'trigger' | 'notice';
export type LossCause = 'firmware' | 'kernel' | 'consumer' | 'deadline' | 'ring';

export interface TraceEvent {
  /** In ticks of the device's clock. Null for an event that did not come from firmware. */
  readonly timestamp: bigint | null;
  /** An event id, which stands for a processor; a sampled source; or who made the notice. */
  readonly source: string;
  readonly message: string;
  /** Whether events were lost just before this one. */
  readonly lost: boolean;
  readonly cause: LossCause | null;
  readonly kind: TraceEventKind;
  /** Seconds on the host's monotonic clock. */
  readonly time: number | null;
  /** A sample, the size of a loss, or the vendor's sequence number. Past 2^53 it is a BigInt. */
  readonly value: number | bigint | null;
  readonly pciAddress: string | null;
}

export interface TraceFeed {
  readonly title: string;
  /** A saved trace can wait for its reader, and can be read again from the start. */
  readonly saved: boolean;
  open(signal: AbortSignal): AsyncIterable<readonly TraceEvent[]>;
}
