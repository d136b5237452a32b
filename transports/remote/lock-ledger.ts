// A client takes a semaphore with one request and frees it with a later one. A server passes each
// client's accesses through a ledger, so that it can give back what a vanished client had taken.
// Source: mstflint mflash/mflash.c, tools_res_mgmt/tools_res_mgmt.c.
import {
  type Batch,
  type Step,
  type WriteStep,
  checkBatch,
  dwordsTouched,
  read,
  write,
} from '../core/batch.js';
import { hex } from '../core/bits.js';
import type { Chip } from '../core/chips.js';
import { MftshError, messageOf } from '../core/errors.js';
import { FLASH_COMMAND, FLASH_GATEWAY_LAYOUTS } from '../core/flash-gateway-layouts.js';
import { ID_ADDRESS } from '../core/identity.js';
import { uninterrupted } from '../core/interruption.js';
import { type CrSemaphore, flashSemaphore, semaphoresOf } from '../core/semaphores.js';
import { Space } from '../core/spaces.js';
import type { CrSpace, Scan, Target } from '../core/target.js';
import { awaitFlash, isStatusQuery } from './flash-wait.js';

interface Debt {
  readonly what: string;
  /** The batch that ran it up. */
  readonly since: number;
  readonly repay: () => void;
  /** What was written to a ticket semaphore. */
  readonly key: number | undefined;
}

/** In place of a place: the client was waiting for an erase or a program to end. */
const FLASH_WRITE = 'flash write';

const placeKey = (space: number, address: number): string => `${space}:${address}`;

/** The dwords whose bit 0 the holder of the flash lock clears. */
function pausedByFlashLock({ flash }: Chip): number[] {
  if (flash.layout === null) return [];
  const { decryptionEnable, cacheReplacementEnable } = FLASH_GATEWAY_LAYOUTS[flash.layout];
  const cache = flash.pausesCacheReplacement ? cacheReplacementEnable : null;
  return [decryptionEnable, cache].filter((address) => address !== null);
}

/** Where in `step` the CR dword at `address` lies, if it does. */
export function indexIn(step: Step, address: number): number | undefined {
  const index = (address - step.address) / 4;
  return step.space === Space.cr && index >= 0 && index < dwordsTouched(step) ? index : undefined;
}

function ticketsIn({ space, address, values }: WriteStep): [address: number, key: number][] {
  if (space !== Space.semaphores) return [];
  return Array.from(values, (key, index) => [address + index * 4, key]);
}

export class LockLedger implements CrSpace {
  readonly addressLimit: number;
  readonly semaphores: readonly CrSemaphore[];
  readonly #device: string;
  readonly #cr: CrSpace;
  readonly #flashLock: string | undefined;
  readonly #paused: readonly number[];
  /** By place, oldest first. */
  readonly #debts = new Map<string, Debt>();
  #batches = 0;

  constructor({ name, identity, capabilities }: Target, cr: CrSpace) {
    const chip = capabilities.savedDump ? undefined : identity?.chip;
    this.addressLimit = cr.addressLimit;
    this.semaphores = chip ? semaphoresOf(chip) : [];
    this.#device = name;
    this.#cr = cr;
    this.#flashLock = chip && placeKey(Space.cr, flashSemaphore(chip).address);
    this.#paused = chip ? pausedByFlashLock(chip) : [];
  }

  get holdsAny(): boolean {
    return this.#debts.size > 0;
  }

  /** A moment, for `giveBack`. */
  get now(): number {
    return this.#batches;
  }

  read(address: number): number {
    return this.run([read(address)])[0] ?? 0;
  }

  write(address: number, value: number): void {
    this.run([write(address, [value])]);
  }

  hasSpace(space: number): boolean {
    return this.#cr.hasSpace(space);
  }

  scan(address: number, count: number): Scan {
    return this.#cr.scan(address, count);
  }

  run(batch: Batch): Uint32Array {
    checkBatch(batch, this.addressLimit);
    this.#batches++;
    for (const step of batch) if (step.kind === 'write') this.#beforeWrite(step);
    const results = this.#cr.run(batch);
    const freed = new Set<number>();
    let filled = 0;
    for (const step of batch) {
      if (step.kind === 'write') this.#afterWrite(step, freed);
      else this.#afterRead(step, results.subarray(filled, (filled += dwordsTouched(step))));
    }
    return results;
  }

  /** Gives back, newest first, all that was taken after `moment`. One failure stops no other. */
  giveBack(moment = 0): void {
    const failures: string[] = [];
    for (const [place, { what, since, repay }] of [...this.#debts].reverse()) {
      if (since <= moment) continue;
      this.#debts.delete(place);
      try {
        uninterrupted(repay);
      } catch (error) {
        failures.push(`${what} of ${this.#device} may still be held (${messageOf(error)})`);
      }
    }
    if (failures.length > 0) throw new MftshError('semaphore-held', failures.join('; '));
  }

  #owe(place: string, what: string, repay: () => void, key?: number): void {
    this.#debts.set(place, { what, since: this.#batches, repay, key });
  }

  /** Writes are noted first, since a batch may fail after them. */
  #beforeWrite(step: WriteStep): void {
    for (const [address, key] of ticketsIn(step)) if (key !== 0) this.#beforeTicket(address, key);
    if (this.#flashLock === undefined || !this.#debts.has(this.#flashLock)) return;
    const command = step.values[indexIn(step, FLASH_COMMAND) ?? -1];
    if (command !== undefined) this.#debts.delete(FLASH_WRITE);
    if (command !== undefined && isStatusQuery(command)) {
      this.#owe(FLASH_WRITE, 'the flash', () => awaitFlash(this.#cr, command));
    }
    for (const address of this.#paused) {
      const place = placeKey(Space.cr, address);
      if (indexIn(step, address) === undefined || this.#debts.has(place)) continue;
      const before = this.#cr.read(address);
      this.#owe(place, `the flash pause at ${hex(address)}`, () => this.#cr.write(address, before));
    }
  }

  #owner(address: number): number | undefined {
    return this.#cr.run([read(address, 1, Space.semaphores)])[0];
  }

  #oweTicket(address: number, key: number): void {
    const repay = (): void => {
      if (this.#owner(address) === key) this.#cr.run([write(address, 0, Space.semaphores)]);
    };
    this.#owe(placeKey(Space.semaphores, address), `semaphore ${hex(address)}`, repay, key);
  }

  /** Keys are process ids, so one that is there already may be that of a holder on another host. */
  #beforeTicket(address: number, key: number): void {
    const owner = this.#owner(address);
    const owed = this.#debts.get(placeKey(Space.semaphores, address));
    if (owner !== key && owner !== owed?.key) this.#oweTicket(address, key);
  }

  /** `freed` has the ticket semaphores that this batch has freed, and so may take again. */
  #afterWrite(step: WriteStep, freed: Set<number>): void {
    const { values } = step;
    for (const [address, key] of ticketsIn(step)) {
      if (key === 0) {
        freed.add(address);
        this.#debts.delete(placeKey(step.space, address));
      } else if (freed.delete(address)) {
        this.#oweTicket(address, key);
      }
    }
    for (const { address, heldMask } of this.semaphores) {
      const index = indexIn(step, address);
      if (index === undefined || ((values[index] ?? 0) & heldMask) !== 0) continue;
      const place = placeKey(Space.cr, address);
      this.#debts.delete(place);
      if (place !== this.#flashLock) continue;
      this.#debts.delete(FLASH_WRITE);
      for (const paused of this.#paused) this.#debts.delete(placeKey(Space.cr, paused));
    }
  }

  #afterRead(step: Step, values: Uint32Array): void {
    for (const { name, address, heldMask } of this.semaphores) {
      const index = indexIn(step, address);
      if (index === undefined || ((values[index] ?? 0) & heldMask) !== 0) continue;
      // The extra read moves the gateway off the semaphore.
      const free = (): void => void this.#cr.run([write(address, 0), read(ID_ADDRESS)]);
      this.#owe(placeKey(Space.cr, address), `the ${name} semaphore`, free);
    }
  }
}
