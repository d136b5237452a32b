// Frees the locks of an mftsh that was killed. Its record proves what it held when it died. Since
// then, someone may have cleared a lock and another tool taken it, so each needs more evidence.
import { read, write } from '../core/batch.js';
import { hex, insert } from '../core/bits.js';
import { endUnfinishedProgram } from '../core/chip-select.js';
import { type Claim, ClaimKind } from '../core/claims.js';
import { Deadline, LOCK_TIMEOUT_MS } from '../core/deadline.js';
import { MftshError } from '../core/errors.js';
import { FLASH_GATEWAY_LAYOUTS } from '../core/flash-gateway-layouts.js';
import { VSEC_ICMD } from '../core/icmd.js';
import { ID_ADDRESS } from '../core/identity.js';
import { uninterrupted } from '../core/interruption.js';
import { notify } from '../core/notices.js';
import { unlessRefused } from '../core/register-framing.js';
import { encode, getRegister } from '../core/register-layout.js';
import { type CrSemaphore, flashSemaphore, semaphoresOf } from '../core/semaphores.js';
import { Space } from '../core/spaces.js';
import type { AccessRegisters, CrSpace, Identity } from '../core/target.js';
import { MCC, MccInstruction, MccState } from '../core/update-registers.js';
import { otherUsers, seesEveryUser } from './card-users.js';
import type { LockRecord } from './lock-record.js';

export interface OpenCard {
  readonly identity: Identity;
  readonly cr: CrSpace;
  readonly registers: AccessRegisters | MftshError | undefined;
}

const WATCH_PERIOD_MS = 20;

const isProgrammingKey = ({ kind, address }: Claim): boolean =>
  kind === ClaimKind.key && address !== VSEC_ICMD.semaphore;

export class Rescue {
  readonly #device: string;
  readonly #card: OpenCard;
  readonly #dead: LockRecord;

  constructor(device: string, card: OpenCard, dead: LockRecord) {
    this.#device = device;
    this.#card = card;
    this.#dead = dead;
  }

  /** Returns whether anything was freed. */
  run(live: readonly LockRecord[]): boolean {
    for (const claim of live.flatMap((record) => record.claims())) this.#yieldTo(claim);
    uninterrupted(() => this.#dropWhatIsFree());
    if (this.#dead.claims().length === 0) return false;
    const doubt = this.#doubt() ?? this.#watch();
    const [died, held] = [
      `mftsh process ${this.#dead.pid} ${this.#dead.fate}`,
      this.#dead.claims(),
    ];
    if (held.length === 0) return true;
    const names = `${held.map((claim) => this.#nameOf(claim)).join(', ')} of ${this.#device}`;
    if (doubt !== undefined) {
      notify(`${died} holding ${names}. Nothing is released, because ${doubt}`);
      return false;
    }
    uninterrupted(() => {
      if (held.some((claim) => this.#isFlash(claim))) endUnfinishedProgram(this.#card.cr);
      for (const claim of held.toReversed()) this.#free(claim);
    });
    notify(`released ${names}, held since ${died}`);
    return true;
  }

  /** What a live mftsh has taken since was freed in between. */
  #yieldTo(theirs: Claim): void {
    for (const claim of this.#dead.claims()) {
      const isSame = claim.kind === theirs.kind && claim.address === theirs.address;
      if (isSame && claim.value === theirs.value) this.#drop(claim);
    }
  }

  /** With it goes whatever it guarded. */
  #drop(claim: Claim): void {
    const guards = (kind: number): boolean =>
      kind === ClaimKind.pause
        ? this.#isFlash(claim)
        : kind === ClaimKind.update && isProgrammingKey(claim);
    for (const other of this.#dead.claims()) if (guards(other.kind)) this.#dead.withdraw(other);
    this.#dead.withdraw(claim);
  }

  #dropWhatIsFree(): void {
    const { cr } = this.#card;
    for (const claim of this.#dead.claims()) {
      const { kind, address, value } = claim;
      if (kind === ClaimKind.key) {
        const key = cr.hasSpace(Space.semaphores) && cr.run([read(address, 1, Space.semaphores)]);
        if (!key || key[0] !== value) this.#drop(claim);
      } else if (kind === ClaimKind.semaphore) {
        const semaphore = this.#semaphoreAt(address);
        if (semaphore && (cr.read(address) & semaphore.heldMask) !== 0) continue;
        // That read took it. Clearing the flash semaphore by hand leaves the pauses in force.
        const pauses = this.#dead.claims().filter((each) => each.kind === ClaimKind.pause);
        if (this.#isFlash(claim)) pauses.forEach((pause) => this.#free(pause));
        if (semaphore) this.#free(claim);
        else this.#drop(claim);
      }
    }
  }

  /** Whether a lock is involved that does not read back as the dead process's key. */
  get #isAnonymous(): boolean {
    const claims = this.#dead.claims();
    const has = (kind: number): boolean => claims.some((claim) => claim.kind === kind);
    return has(ClaimKind.semaphore) || (has(ClaimKind.update) && !claims.some(isProgrammingKey));
  }

  #doubt(): string | undefined {
    const { address, pid } = this.#dead;
    if (this.#isAnonymous && !seesEveryUser(address))
      return "this container cannot see whether one of the host's tools has taken over";
    // The vendor's key is its process id too, and ids are used again.
    const rival = otherUsers(address).find(({ pids }) => this.#isAnonymous || pids.includes(pid));
    return (
      rival && `process ${rival.pids[0]} (${rival.name}) has the card open and may hold it now`
    );
  }

  /** Firmware, a driver or an in-band tool has no process here, but lets go or works the flash. */
  #watch(): string | undefined {
    if (!this.#isAnonymous && seesEveryUser(this.#dead.address)) return undefined;
    const { cr, identity } = this.#card;
    const { layout } = identity.chip.flash;
    const witness = layout === null ? ID_ADDRESS : FLASH_GATEWAY_LAYOUTS[layout].flashAddress;
    const state = (): string => JSON.stringify([cr.read(witness), this.#dead.claims()]);
    const first = state();
    for (const deadline = new Deadline(LOCK_TIMEOUT_MS, WATCH_PERIOD_MS); deadline.wait();) {
      uninterrupted(() => this.#dropWhatIsFree());
      if (state() !== first) return 'something else is at work on the card';
    }
    return this.#doubt();
  }

  #free(claim: Claim): void {
    const { cr } = this.#card;
    const { kind, address, value } = claim;
    if (kind === ClaimKind.key) {
      cr.run([write(address, 0, Space.semaphores)]);
    } else if (kind === ClaimKind.semaphore) {
      // First, since freeing it twice could take it from its next holder.
      this.#dead.withdraw(claim);
      cr.run([write(address, 0), read(ID_ADDRESS)]);
    } else if (kind === ClaimKind.pause) {
      if (cr.read(address) === insert(value, 0, 1, 0)) cr.write(address, value);
    } else if (kind === ClaimKind.update) {
      this.#cancelUpdate(address, value);
    }
    this.#dead.withdraw(claim);
  }

  /** By its own handle, never by force. */
  #cancelUpdate(component_index: number, update_handle: number): void {
    const { registers } = this.#card;
    if (!registers || registers instanceof MftshError) return;
    const update = { component_index, update_handle };
    const now = unlessRefused(() => getRegister(registers, MCC, update));
    if (now?.update_handle !== update_handle || now.control_state === MccState.idle) return;
    for (const instruction of [MccInstruction.cancel, MccInstruction.release]) {
      const data = encode(MCC, { instruction, ...update });
      unlessRefused(() => registers.access({ id: MCC.id, method: 'set', data }));
    }
  }

  #isFlash({ kind, address }: Claim): boolean {
    const flash = flashSemaphore(this.#card.identity.chip);
    return kind === ClaimKind.semaphore && address === flash.address;
  }

  #semaphoreAt(address: number): CrSemaphore | undefined {
    return semaphoresOf(this.#card.identity.chip).find((each) => each.address === address);
  }

  #nameOf(claim: Claim): string {
    const { kind, address } = claim;
    if (kind === ClaimKind.update) return 'the update handle';
    if (kind === ClaimKind.pause) return `the flash pause at ${hex(address)}`;
    if (isProgrammingKey(claim)) return 'the flash programming lock';
    return `the ${kind === ClaimKind.key ? 'ICMD' : this.#semaphoreAt(address)?.name} semaphore`;
  }
}
