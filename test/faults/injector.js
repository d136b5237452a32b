// Makes one access of a simulated card go wrong, at the wire, under a clock that never really waits.
import { ALL_ONES } from '../../transports/core/bits.ts';
import { MftshError } from '../../transports/core/errors.ts';
import { CommandBit, FLASH_COMMAND } from '../../transports/core/flash-gateway-layouts.ts';
import { pendingSignal } from '../../transports/core/interruption.ts';
import { HCR } from '../../transports/core/tools-hcr.ts';
import { FLUSH_ADDRESS } from '../../transports/pci/bar.ts';
import { VSEC_FLAG, Vsec } from '../../transports/pci/vsec.ts';
import { VSEC_BASE } from '../../transports/sim/card/config-gateways.ts';

export const FAULTS = ['error', 'time-out', 'unplug', 'interruption'];

const SIGINT = 2;
/** Each with how long it sticks, which is half as long again as the host waits. */
const BUSY_BITS = {
  [HCR.control]: [HCR.go, 15_000],
  [FLASH_COMMAND]: [CommandBit.busy, 1500],
  [FLUSH_ADDRESS]: [1, 750],
};

const realNow = performance.now.bind(performance);
export const clock = { slept: 0, runs: false, insideCard: false };
// The card sees no time pass, so that its counters and sensors give one answer in every run.
performance.now = () => (clock.runs ? realNow() + clock.slept : clock.insideCard ? 0 : clock.slept);
// A sleep counts many times over, so that a time-out takes few polls.
Atomics.wait = (_cells, _index, _value, milliseconds) => void (clock.slept += milliseconds * 50);

// Files that say when they were made can then be compared whole.
globalThis.Date = class extends Date {
  constructor(...given) {
    super(...(given.length > 0 ? given : [0]));
  }
};

export class Injector {
  /** Accesses since `arm`. */
  count = 0;
  gone = false;
  #fault;
  #at = 0;
  /** `waiting` for something that can hang, then `hung` until the host gives up on it. */
  #stall;
  #address = 0;

  constructor(card) {
    Object.defineProperty(card, 'isGone', { get: () => this.gone });
    this.#onConfig(card);
    this.#onPolls(card);
    // A load or a store has no way to report an error.
    for (const name of ['loadBar', 'storeBar']) this.#around(card, name, (go) => go());
    for (const name of ['read', 'write']) {
      this.#around(card.vpd, name, (go, fault, [, bytes]) => {
        // The kernel reports a time-out of the capability as an error of the file.
        if (fault === 'error' || fault === 'time-out') throw new MftshError('io', 'injected');
        return this.gone ? name === 'read' && Buffer.alloc(bytes, 0xff) : go();
      });
    }
    // Probes go through `transfer` too.
    this.#around(card.i2c.wire, 'transfer', (go, fault) =>
      this.gone ? 'ENODEV' : ({ error: 'EAGAIN', 'time-out': 'ETIMEDOUT' }[fault] ?? go()),
    );
  }

  arm(fault, at) {
    [this.#fault, this.#at, this.count] = [fault, at, 0];
  }

  disarm() {
    [this.#at, this.#stall, pendingSignal[0]] = [0, undefined, 0];
  }

  /** For `onSend` of a subnet, where every fault but an interruption is a lost datagram. */
  mishap = () => {
    const fault = this.#next();
    if (this.gone || fault === 'time-out') return 'lose-request';
    return fault === 'error' ? 'lose-answer' : undefined;
  };

  #next() {
    if (++this.count !== this.#at) return undefined;
    if (this.#fault === 'unplug') this.gone = true;
    if (this.#fault === 'interruption') pendingSignal[0] = SIGINT;
    return this.#fault;
  }

  #around(object, name, decide) {
    const original = object[name].bind(object);
    object[name] = (...args) => {
      const fault = this.#next();
      const isOnWire = name.endsWith('Config') || name.endsWith('Bar');
      if (fault === 'time-out' && isOnWire) this.#stall = 'waiting';
      clock.insideCard = true;
      try {
        return decide(() => original(...args), fault, args);
      } finally {
        clock.insideCard = false;
      }
    };
  }

  /** On the VSEC, the next access never completes. */
  #onConfig(card) {
    const hasVsec = card.spec.gateway === 'vsec';
    this.#around(card, 'writeConfig', (go, fault, [offset, value]) => {
      if (fault === 'error') throw new MftshError('io', 'injected');
      if (hasVsec && this.#stall === 'waiting' && offset === VSEC_BASE + Vsec.address)
        return void ([this.#stall, this.#address] = ['hung', value]);
      if (hasVsec && this.#stall === 'hung' && offset === VSEC_BASE + Vsec.semaphore)
        this.#stall = undefined;
      return go();
    });
    this.#around(card, 'readConfig', (go, fault, [offset, into]) => {
      if (fault === 'error') throw new MftshError('io', 'injected');
      go();
      if (hasVsec && this.#stall === 'hung' && offset === VSEC_BASE + Vsec.address)
        into.fill(ALL_ONES - VSEC_FLAG)[0] = this.#address;
    });
  }

  /** Elsewhere, the next busy bit outlasts the host's patience. */
  #onPolls(card) {
    if (card.spec.gateway === 'vsec') return;
    const { read, write } = card.crSpace;
    let ends = 0;
    card.crSpace.read = (address) => {
      const [busy, lastsMs] = (this.#stall && BUSY_BITS[address]) ?? [];
      if (busy && this.#stall === 'waiting') ends = clock.slept + lastsMs;
      if (!busy || clock.slept > ends) return read(address);
      this.#stall = 'hung';
      return (read(address) | busy) >>> 0;
    };
    card.crSpace.write = (address, value) => {
      if (this.#stall === 'hung') this.#stall = undefined;
      write(address, value);
    };
  }
}
