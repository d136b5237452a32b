// Two ports of a card, cabled to each other, with steady traffic both ways.
export const PORTS = [1, 2];
export const PACKET_BYTES = 2048;
const PACKETS_PER_SECOND = 100_000;
const BITS_PER_SECOND = 1e11;

/** What one port sends, and so what the other receives. */
export class Direction {
  enabled = true;
  sent = 0;
  spoilt = 0;
  bitErrors = 0;
  toSpoil = 0;
  bitErrorRate = 0;
  bitErrorSecondsLeft = 0;
}

export class Link {
  readonly #directions = PORTS.map(() => new Direction());
  readonly #idle: boolean;
  #settledAt = performance.now() / 1000;

  constructor(idle: boolean) {
    this.#idle = idle;
  }

  get isUp(): boolean {
    return this.#directions.every(({ enabled }) => enabled);
  }

  /** Brings the counters up to date. Undefined if there is no such port. */
  at(port: number): { out: Direction; in: Direction } | undefined {
    this.#settle();
    const [out, inward] = [this.#directions[port - 1], this.#directions[PORTS.length - port]];
    return out && inward && { out, in: inward };
  }

  #settle(): void {
    const [then, now] = [this.#settledAt, performance.now() / 1000];
    this.#settledAt = now;
    if (!this.isUp) return;
    // The load swells and ebbs, and the total only rises.
    const sentBy = (seconds: number): number =>
      Math.floor((seconds + Math.sin(seconds / 2) / 2) * PACKETS_PER_SECOND);
    const packets = this.#idle ? 0 : sentBy(now) - sentBy(then);
    for (const direction of this.#directions) {
      const spoilt = Math.min(direction.toSpoil, packets);
      const noisy = Math.min(direction.bitErrorSecondsLeft, now - then);
      direction.sent += packets;
      direction.spoilt += spoilt;
      direction.toSpoil -= spoilt;
      direction.bitErrors += noisy * BITS_PER_SECOND * direction.bitErrorRate;
      direction.bitErrorSecondsLeft -= noisy;
    }
  }
}
