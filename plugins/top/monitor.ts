// Reads one card again and again, and turns its counters into rates.
import { type Device, type DeviceEntry, MftshError, hasCode } from '../contract/index.js';

export interface PortState {
  readonly port: number;
  readonly state: string;
  readonly txBitsPerSecond: number | null;
  readonly rxBitsPerSecond: number | null;
  readonly errorsPerSecond: number | null;
  readonly errors: number | null;
}

export interface CardState {
  readonly device: string;
  readonly chip: string | null;
  readonly temperatureC: number | null;
  readonly temperatures: readonly number[];
  readonly ports: readonly PortState[];
  readonly problem: string | null;
}

type Totals = Record<'time' | 'tx' | 'rx' | 'errors', number>;

const HISTORY = 120;
/** Finding the ports of a switch takes hundreds of requests. */
const ROUNDS_PER_SEARCH = 10;

export class Monitor {
  readonly #entry: Pick<DeviceEntry, 'name' | 'chip'>;
  readonly #open: () => Device;
  readonly #totals = new Map<number, Totals>();
  #device: Device | undefined;
  #temperatures: number[] = [];
  #ports: number[] = [];
  #rounds = 0;
  /** A card that has stopped answering would stall every round. */
  #gaveUp: string | null = null;

  constructor(entry: Pick<DeviceEntry, 'name' | 'chip'>, open: () => Device) {
    this.#entry = entry;
    this.#open = open;
  }

  read(): CardState {
    let problem = this.#gaveUp;
    const attempt = <Result>(work: (device: Device) => Result): Result | null => {
      try {
        return this.#gaveUp === null ? work((this.#device ??= this.#open())) : null;
      } catch (error) {
        if (!(error instanceof MftshError) || error.code === 'interrupted') throw error;
        problem ??= error.message.replace(`${this.#entry.name}: `, '');
        if (hasCode(error, 'timeout', 'device-lost', 'firmware-not-ready', 'semaphore-held'))
          this.#gaveUp = `${problem}; no longer asked`;
        return null;
      }
    };
    const temperatureC = attempt((device) => device.temp.read());
    if (temperatureC !== null)
      this.#temperatures = [...this.#temperatures, temperatureC].slice(-HISTORY);
    const ports = attempt((device) => this.#readPorts(device)) ?? [];
    const { name, chip } = this.#entry;
    return { device: name, chip, temperatureC, temperatures: this.#temperatures, ports, problem };
  }

  #readPorts(device: Device): PortState[] {
    const found = device.port.list(
      this.#rounds++ % ROUNDS_PER_SEARCH === 0 ? undefined : this.#ports,
    );
    this.#ports = found.map(({ port }) => port);
    return found.map(({ port, state }) => {
      const { txBytes, rxBytes, rxErrors, symbolErrors } = device.port.counters(port);
      const errors =
        (rxErrors ?? symbolErrors) === null ? null : (rxErrors ?? 0) + (symbolErrors ?? 0);
      const before = this.#totals.get(port);
      const now = {
        time: performance.now() / 1000,
        tx: (txBytes ?? NaN) * 8,
        rx: (rxBytes ?? NaN) * 8,
        errors: errors ?? NaN,
      };
      this.#totals.set(port, now);
      // A counter that fell was cleared.
      const rate = (key: keyof Totals): number | null =>
        before && now[key] >= before[key]
          ? (now[key] - before[key]) / (now.time - before.time)
          : null;
      return {
        port,
        state,
        txBitsPerSecond: rate('tx'),
        rxBitsPerSecond: rate('rx'),
        errorsPerSecond: rate('errors'),
        errors,
      };
    });
  }
}
