// The address and data pair in config space. Source: mstflint mtcr_ul/mtcr_ul_com.c.
import { ALL_ONES } from '../core/bits.js';
import { isConservative } from '../core/conservative.js';
import type { Gateway } from '../core/gateway.js';
import { BAD_ACCESS, ID_ADDRESS } from '../core/identity.js';
import { Space } from '../core/spaces.js';
import { checkPresent } from './config-space.js';
import { checkCrSpace } from './cr-only-gateway.js';
import type { ConfigPort, HostLock } from './ports.js';

export const OldGatewayRegister = { address: 0x58, data: 0x5c };
const { address: ADDRESS, data: DATA } = OldGatewayRegister;

export class OldGateway implements Gateway {
  readonly device: string;
  readonly kind = 'old gateway';
  readonly addressLimit = 2 ** 32;
  /** mstflint fails an access after waiting about 30 ms for the lock files. */
  readonly turnMs = 2;
  readonly #config: ConfigPort;
  readonly #hostLock: HostLock;
  /** The vendor makes no such check. */
  readonly #checksWrites = !isConservative();
  #endedWithWrite = false;
  #addressIsWriteOnly: boolean | undefined;

  constructor(device: string, config: ConfigPort, hostLock: HostLock) {
    this.device = device;
    this.#config = config;
    this.#hostLock = hostLock;
  }

  lock(): void {
    this.#hostLock.lock();
    if (this.#addressIsWriteOnly !== undefined) return;
    this.#config.write(ADDRESS, ID_ADDRESS);
    this.#addressIsWriteOnly = this.#config.read(ADDRESS) === BAD_ACCESS;
  }

  /** A write to a card that has gone raises no error, so the last one is followed by a look. */
  unlock(): void {
    this.#hostLock.unlock();
    if (!this.#endedWithWrite) return;
    this.#endedWithWrite = false;
    checkPresent(this.device, this.#config);
  }

  abandon(): void {
    this.#hostLock.unlock();
  }

  hasSpace(space: number): boolean {
    return space === Space.cr;
  }

  read(space: number, address: number): number {
    checkCrSpace(this.device, this.kind, space);
    this.#config.write(ADDRESS, this.#addressIsWriteOnly ? address + 1 : address);
    const value = this.#config.read(DATA);
    this.#endedWithWrite = false;
    if (value === ALL_ONES) checkPresent(this.device, this.#config);
    return value;
  }

  write(space: number, address: number, value: number): void {
    checkCrSpace(this.device, this.kind, space);
    this.#endedWithWrite = this.#checksWrites;
    if (this.#addressIsWriteOnly) {
      this.#config.write(DATA, value);
      this.#config.write(ADDRESS, address);
    } else {
      this.#config.write(ADDRESS, address);
      this.#config.write(DATA, value);
    }
  }
}
