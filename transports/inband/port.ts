// The seam between the in-band protocols and what moves their datagrams: libibumad, or a simulator.

export interface LocalPort {
  readonly adapter: string;
  readonly port: number;
  readonly lid: number;
  /** As in PortInfo. */
  readonly state: number;
  readonly linkLayer: string;
}

export const PortState = { down: 1, initializing: 2, armed: 3, active: 4 } as const;

export interface Arrival {
  /** It is good until the next call. */
  readonly mad: Buffer;
  /** Set on a request of ours that has come back because nothing answered it. */
  readonly unanswered: boolean;
}

export interface MadPort {
  /** Sends it once. An answer later than `timeoutMs` may be dropped. */
  send(mad: Buffer, lid: number, serviceLevel: number, timeoutMs: number): void;
  /** Waits a few milliseconds at most. */
  receive(): Arrival | undefined;
}

export interface Adapters {
  ports(): LocalPort[];
  /** A port stays open, and all devices share it. */
  open(port: LocalPort): MadPort;
}
