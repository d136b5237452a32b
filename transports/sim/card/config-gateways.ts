// The chip's side of the two config-space gateways.
import { hex, insert } from '../../core/bits.js';
import { BAD_ACCESS } from '../../core/identity.js';
import { OldGatewayRegister } from '../../pci/old-gateway.js';
import { VSEC_FLAG, VSEC_SIZE_VALID, Vsec } from '../../pci/vsec.js';
import type { AddressSpace, CardParts } from './parts.js';

/** Some dwords of config space. `read` gives undefined for an offset that is not its own. */
export interface ConfigBlock {
  read(offset: number): number | undefined;
  write(offset: number, value: number): boolean;
}

abstract class LoggedBlock implements ConfigBlock {
  protected readonly parts: CardParts;

  constructor(parts: CardParts) {
    this.parts = parts;
  }

  protected abstract give(offset: number): number | undefined;
  protected abstract take(offset: number, value: number): boolean;

  read(offset: number): number | undefined {
    const value = this.give(offset);
    if (value !== undefined) this.parts.referee.log('read', offset, value);
    return value;
  }

  write(offset: number, value: number): boolean {
    this.parts.referee.log('write', offset, value);
    return this.take(offset, value);
  }
}

export const VSEC_BASE = 0xc0;
export const VSEC_LOCK = 'VSEC';
const SLOW_FLAG_POLLS = 3;
const SPACE_IS_SUPPORTED = 1 << 29;

export class VsecBlock extends LoggedBlock {
  readonly #spaces: ReadonlyMap<number, AddressSpace>;
  /** Starts just short of wrapping, so that hosts meet the ticket of 0. */
  #counter = 0xfffffffc;
  #owner = 0;
  #selectedSinceLock = false;
  #space = 0;
  #address = 0;
  #data = 0;
  #pollsLeft = 0;

  constructor(parts: CardParts, spaces: ReadonlyMap<number, AddressSpace>) {
    super(parts);
    this.#spaces = spaces;
  }

  protected give(offset: number): number | undefined {
    switch (offset - VSEC_BASE) {
      case Vsec.control:
        return (
          this.#space |
          (this.#spaces.has(this.#space) ? SPACE_IS_SUPPORTED : 0) |
          (this.#spaces.get(this.#space)?.scan ? VSEC_SIZE_VALID : 0)
        );
      case Vsec.counter:
        return this.#nextTicket();
      case Vsec.semaphore:
        return this.parts.semaphores.get(VSEC_LOCK);
      case Vsec.address:
        if (this.#pollsLeft > 0 && --this.#pollsLeft === 0) this.#complete();
        return this.#address;
      case Vsec.data:
        return this.#data;
      default:
        return undefined;
    }
  }

  protected take(offset: number, value: number): boolean {
    const register = offset - VSEC_BASE;
    if (register === Vsec.semaphore) {
      this.#writeSemaphore(value);
      return true;
    }
    if (![Vsec.control, Vsec.address, Vsec.data].includes(register)) return false;
    const { referee, semaphores } = this.parts;
    if (!semaphores.isHeld(VSEC_LOCK) || this.#owner !== referee.actor) {
      referee.flag('a VSEC register was written without the VSEC semaphore');
    }
    if (register === Vsec.control) {
      this.#space = value & 0xffff;
      this.#selectedSinceLock = true;
      this.#address = this.#spaces.get(this.#space)?.scan?.size ?? this.#address;
    } else if (register === Vsec.data) {
      this.#data = value;
    } else {
      this.#begin(value);
    }
    return true;
  }

  /** mstflint would take a ticket of 0 for a lock, so only a lone host is ever dealt one. */
  #nextTicket(): number {
    this.#counter = (this.#counter + 1) >>> 0;
    return this.#counter === 0 && this.parts.referee.actor !== 0 ? ++this.#counter : this.#counter;
  }

  #writeSemaphore(ticket: number): void {
    const { referee, semaphores } = this.parts;
    if (!semaphores.isHeld(VSEC_LOCK)) {
      this.#owner = referee.actor;
      this.#selectedSinceLock = false;
      this.#pollsLeft = 0;
    }
    semaphores.write(VSEC_LOCK, ticket);
  }

  #begin(addressAndFlag: number): void {
    const { referee, spec } = this.parts;
    referee.expect(this.#selectedSinceLock, 'a VSEC access trusted the space of an earlier lock');
    referee.expect(this.#pollsLeft === 0, 'a VSEC access began before the last one had finished');
    this.#address = insert(addressAndFlag, 30, 1, 0);
    if (spec.faults.has('stuck-flag')) this.#pollsLeft = Infinity;
    else if (spec.faults.has('slow-flag')) this.#pollsLeft = SLOW_FLAG_POLLS;
    else this.#complete();
  }

  #complete(): void {
    const space = this.#spaces.get(this.#space);
    const address = this.#address % VSEC_FLAG;
    if (!space) this.parts.referee.flag(`space ${hex(this.#space)} was used but is not offered`);
    else if (this.#address >= VSEC_FLAG) space.write(address, this.#data);
    else this.#data = space.read(address);
    this.#address = ((space?.scan?.next(address) ?? this.#address) ^ VSEC_FLAG) >>> 0;
  }
}

export class OldGatewayBlock extends LoggedBlock {
  readonly #cr: AddressSpace;
  readonly #writeOnly: boolean;
  #address = 0;
  #data = 0;
  /** Who began the address and data pair now in progress. */
  #beganBy: number | undefined;

  constructor(parts: CardParts, cr: AddressSpace) {
    super(parts);
    this.#cr = cr;
    this.#writeOnly = parts.spec.gateway === 'write-only';
  }

  protected give(offset: number): number | undefined {
    if (offset === OldGatewayRegister.address) {
      this.#beganBy = undefined;
      return this.#writeOnly ? BAD_ACCESS : this.#address;
    }
    if (offset !== OldGatewayRegister.data) return undefined;
    this.#endPair();
    return this.#writeOnly ? this.#data : this.#cr.read(this.#address);
  }

  protected take(offset: number, value: number): boolean {
    if (offset === OldGatewayRegister.address) this.#writeAddress(value);
    else if (offset === OldGatewayRegister.data) this.#writeData(value);
    else return false;
    return true;
  }

  #writeAddress(address: number): void {
    this.#address = address;
    if (this.#writeOnly && address % 2 === 0) {
      this.#endPair();
      this.#cr.write(address, this.#data);
      return;
    }
    this.#beganBy = this.parts.referee.actor;
    if (this.#writeOnly) this.#data = this.#cr.read(address - 1);
  }

  #writeData(value: number): void {
    this.#data = value;
    if (this.#writeOnly) {
      this.#beganBy = this.parts.referee.actor;
    } else {
      this.#endPair();
      this.#cr.write(this.#address, value);
    }
  }

  #endPair(): void {
    const { referee } = this.parts;
    const beganBy = this.#beganBy ?? referee.actor;
    referee.expect(beganBy === referee.actor, 'two programs mixed their old-gateway accesses');
    this.#beganBy = undefined;
  }
}
