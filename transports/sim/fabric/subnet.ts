// A subnet in this process: one switch's worth of nodes, behind one local port.
import { sleepSync } from '../../core/deadline.js';
import { MadClass, MadOffset } from '../../inband/mad.js';
import {
  type Adapters,
  type Arrival,
  type LocalPort,
  type MadPort,
  PortState,
} from '../../inband/port.js';
import type { SimNode } from './node.js';

/** `silence` loses the request, and the kernel's report of the time-out as well. */
type Mishap = 'lose-request' | 'lose-answer' | 'silence';

export interface Sending {
  readonly mad: Buffer;
  readonly lid: number;
  readonly serviceLevel: number;
  /** How many answers the host had yet to collect. */
  readonly inFlight: number;
}

export const FIRST_LID = 3;

/** Node n has LID `FIRST_LID` + n, and the directed route 0.1.(n + 2). */
export class SimSubnet implements MadPort {
  readonly local: LocalPort;
  readonly nodes: SimNode[];
  /** Sees each MAD as it is sent, and may choose what goes wrong with it. */
  onSend: ((sending: Sending) => Mishap | undefined) | undefined;
  readonly arrivals: Arrival[] = [];

  constructor(nodes: SimNode[], local: Partial<LocalPort> = {}) {
    const state = PortState.active;
    this.local = { adapter: 'sim0', port: 1, lid: 1, state, linkLayer: 'InfiniBand', ...local };
    this.nodes = nodes;
  }

  send(request: Buffer, lid: number, serviceLevel: number): void {
    const inFlight = this.arrivals.length;
    const mishap = this.onSend?.({ mad: Buffer.from(request), lid, serviceLevel, inFlight });
    if (mishap === 'silence') return;
    const mad = Buffer.from(request);
    const isAnswered = mishap !== 'lose-request' && this.#nodeFor(mad, lid)?.answer(mad);
    this.arrivals.push(
      isAnswered && mishap !== 'lose-answer'
        ? { mad, unanswered: false }
        : { mad: Buffer.from(request), unanswered: true },
    );
  }

  receive(): Arrival | undefined {
    if (this.arrivals.length === 0) sleepSync(1);
    return this.arrivals.shift();
  }

  #nodeFor(mad: Buffer, lid: number): SimNode | undefined {
    if (mad[MadOffset.class] !== MadClass.directedSmp) return this.nodes[lid - FIRST_LID];
    const isRouted = mad[MadOffset.hopCount] === 2 && mad[MadOffset.path + 1] === 1;
    return isRouted ? this.nodes[mad.readUInt8(MadOffset.path + 2) - 2] : undefined;
  }
}

export function simAdapters(subnets: readonly SimSubnet[]): Adapters {
  return {
    ports: () => subnets.map(({ local }) => local),
    open(port): MadPort {
      const subnet = subnets.find(({ local }) => local === port);
      if (subnet) return subnet;
      throw new RangeError(`${port.adapter} is not a simulated adapter`);
    },
  };
}
