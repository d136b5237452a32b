// The firmware command interface of Connect-IB and later.
// Source: mstflint mtcr_ul/mtcr_ul_icmd_cif.c and cmdif/icmd_cif_open.h.
import { type Step, poll, read, write } from './batch.js';
import { type BitField, extract, hex, insert, toBytes, toDwords } from './bits.js';
import type { IcmdFacts } from './chips.js';
import { ClaimKind, NO_CLAIM, freeStaleLocks, noteClaim } from './claims.js';
import { COMMAND_TIMEOUT_MS, onceReady } from './command-waits.js';
import { isConservative } from './conservative.js';
import { Deadline, LOCK_TIMEOUT_MS } from './deadline.js';
import { MftshError } from './errors.js';
import { type Holding, forget, hold, releaseAfter } from './holdings.js';
import { ID_ADDRESS } from './identity.js';
import { icmdSemaphore, withSemaphore } from './semaphores.js';
import { Space } from './spaces.js';
import type { CrSpace, Icmd, IcmdRequest } from './target.js';

export const IcmdOpcode = {
  firmwareInfo: 0x8007,
  queryCapabilities: 0x8400,
  accessRegister: 0x9001,
  setTrace: 0xf003,
} as const;

export const VSEC_ICMD = { control: 0, mailboxSize: 0x1000, mailbox: 0x100000, semaphore: 0 };
export const CR_ICMD = { mailboxBytes: 0x340, controlOffset: 0x3fc, version: 1 };

const BUSY = 1;
const STATUS_NAMES = [
  'ok',
  'invalid opcode',
  'invalid command',
  'operational error',
  'bad parameter',
  'busy',
  'ICM not available',
  'write-protected',
];

interface Mailbox {
  readonly space: number;
  readonly address: number;
  readonly control: number;
  readonly bytes: number;
}

/** What both routes share: the exchange itself, once the semaphore is held. */
abstract class IcmdRoute implements Icmd {
  protected readonly device: string;
  protected readonly cr: CrSpace;
  protected readonly facts: IcmdFacts;
  protected readonly conservative = isConservative();
  #mailbox: Mailbox | undefined;

  constructor(device: string, cr: CrSpace, facts: IcmdFacts) {
    this.device = device;
    this.cr = cr;
    this.facts = facts;
  }

  protected abstract findMailbox(): Mailbox;
  /** Returns the final control dword, then the reply. */
  protected abstract exchange(mailbox: Mailbox, request: IcmdRequest): Uint32Array;

  mailboxBytes(): number {
    return this.#knownMailbox().bytes;
  }

  #knownMailbox(): Mailbox {
    return (this.#mailbox ??= onceReady(() => this.findMailbox()));
  }

  send(request: IcmdRequest): Buffer {
    const mailbox = this.#knownMailbox();
    const bytes = Math.max(request.input.length, request.outputBytes);
    if (bytes > mailbox.bytes) {
      const problem = `${bytes} bytes do not fit the ${mailbox.bytes}-byte ICMD mailbox`;
      throw new MftshError('bad-argument', `${this.device}: ${problem}`);
    }
    // The vendor's second read of the control dword comes first.
    const results = onceReady(() => this.exchange(mailbox, request)).subarray(
      this.conservative ? 1 : 0,
    );
    const status = extract(results[0] ?? 0, 8, 8);
    if (status !== 0) {
      const reason = STATUS_NAMES[status] ?? `status ${hex(status)}`;
      const message = `${this.device} refused command ${hex(request.opcode)}: ${reason}`;
      throw new MftshError('firmware-refused', message, { status });
    }
    return toBytes(results.subarray(1)).subarray(0, request.outputBytes);
  }

  protected checkReady(dword: number, { address, bit }: BitField): void {
    if (extract(dword, bit, 1) === 0) return;
    const seen = `bit ${bit} of ${hex(address)} is set`;
    throw new MftshError('firmware-not-ready', `${this.device}: firmware is not ready (${seen})`, {
      hint: 'It may still be booting: try again, or set MFTSH_WAIT_READY to the seconds to wait. dev.cr works meanwhile.',
    });
  }

  protected untilIdle(
    { control, space }: Mailbox,
    what: string,
    timeoutMs = COMMAND_TIMEOUT_MS,
  ): Step {
    return poll(control, { mask: BUSY, equals: 0, timeoutMs, what }, space);
  }

  protected commandSteps(mailbox: Mailbox, idleControl: number, request: IcmdRequest): Step[] {
    const { space, address, control } = mailbox;
    // Bit 1 would select a DMA mailbox.
    const command = insert(insert(idleControl, 0, 2, 0), 16, 16, request.opcode);
    const what = `firmware to finish command ${hex(request.opcode)}`;
    return [
      write(control, command, space),
      write(address, toDwords(request.input), space),
      ...(this.conservative ? [read(control, 1, space)] : []),
      write(control, (command | BUSY) >>> 0, space),
      this.untilIdle(mailbox, what, request.timeoutMs),
      read(address, Math.ceil(request.outputBytes / 4), space),
    ];
  }
}

const EARLIER_COMMAND = 'firmware to finish an earlier command';

export class VsecIcmd extends IcmdRoute {
  /** As in mstflint, so that a holder can be looked up. */
  readonly #key = process.pid;
  readonly #claim = { kind: ClaimKind.key, address: VSEC_ICMD.semaphore, value: this.#key };
  readonly #takeLock = write(VSEC_ICMD.semaphore, this.#key, Space.semaphores);
  readonly #unlock = write(VSEC_ICMD.semaphore, 0, Space.semaphores);
  readonly #readOwner = read(VSEC_ICMD.semaphore, 1, Space.semaphores);
  readonly #holding: Holding = {
    kind: 'lock',
    what: `the ICMD semaphore of ${this.device}`,
    release: () => {
      if (this.cr.run([this.#readOwner])[0] === this.#key) this.cr.run([this.#unlock]);
      this.#withdraw();
    },
  };
  #withdraw = NO_CLAIM;

  get #notReady(): BitField {
    return this.facts.notReadyOverVsec ?? this.facts.notReady;
  }

  protected findMailbox(): Mailbox {
    const place = { space: Space.icmd, address: VSEC_ICMD.mailbox, control: VSEC_ICMD.control };
    const readSize = read(VSEC_ICMD.mailboxSize, 1, Space.icmd);
    if (this.conservative) {
      const [bytes = 0] = this.#locked(() => [readSize]);
      this.#locked(() => [read(ID_ADDRESS)]);
      return { ...place, bytes };
    }
    const [ready = 0, bytes = 0] = this.cr.run([read(this.#notReady.address), readSize]);
    this.checkReady(ready, this.#notReady);
    return { ...place, bytes };
  }

  protected exchange(mailbox: Mailbox, request: IcmdRequest): Uint32Array {
    return this.#locked((control) => {
      const [idle = 0] =
        control & BUSY ? this.cr.run([this.untilIdle(mailbox, EARLIER_COMMAND)]) : [control];
      return this.commandSteps(mailbox, idle, request);
    }, mailbox);
  }

  /** Runs the steps and unlocks in one batch. With a mailbox, they are given its control dword. */
  #locked(steps: (control: number) => Step[], mailbox?: Mailbox): Uint32Array {
    hold(this.#holding);
    try {
      const results = this.cr.run([...steps(this.#lock(mailbox)), this.#unlock]);
      this.#withdraw();
      forget(this.#holding);
      return results;
    } catch (error) {
      return releaseAfter(error, this.#holding);
    }
  }

  #lock(mailbox: Mailbox | undefined): number {
    const deadline = new Deadline(LOCK_TIMEOUT_MS, 4);
    for (;;) {
      this.#withdraw = noteClaim(this.device, this.#claim);
      const [owner = 0, control = 0] = this.#tryLock(mailbox);
      if (owner === this.#key) return control;
      if (deadline.wait() || freeStaleLocks(this.device)) continue;
      const free = 'dev.cr.write(0, 0, { space: "semaphores" })';
      const message = `the ICMD semaphore of ${this.device} is held with key ${owner}`;
      throw new MftshError('semaphore-held', message, {
        hint: `The key is usually a process id. If that process is gone, free it: ${free}.`,
      });
    }
  }

  /** Returns the owner, then the control dword. */
  #tryLock(mailbox: Mailbox | undefined): Uint32Array {
    const attempt = [this.#takeLock, this.#readOwner];
    if (!mailbox) return this.cr.run(attempt);
    const results = this.cr.run([
      read(this.#notReady.address),
      ...attempt,
      read(mailbox.control, 1, mailbox.space),
    ]);
    this.checkReady(results[0] ?? 0, this.#notReady);
    return results.subarray(1);
  }
}

/** For paths that reach CR space only, such as the old gateway. */
export class CrIcmd extends IcmdRoute {
  #checkReady(): void {
    this.checkReady(this.cr.read(this.facts.notReady.address), this.facts.notReady);
  }

  protected findMailbox(): Mailbox {
    this.#checkReady();
    const { address: pointerAddress, width } = this.facts.pointer;
    const pointer = this.cr.read(pointerAddress);
    const version = pointer >>> width;
    if (version !== CR_ICMD.version) {
      throw new MftshError('unsupported', `${this.device} has ICMD version ${version}, not 1`);
    }
    const address = extract(pointer, 0, width);
    const control = address + CR_ICMD.controlOffset;
    return { space: Space.cr, address, control, bytes: CR_ICMD.mailboxBytes };
  }

  protected exchange(mailbox: Mailbox, request: IcmdRequest): Uint32Array {
    this.#checkReady();
    return this.locked(() => {
      const [control = 0] = this.cr.run([this.untilIdle(mailbox, EARLIER_COMMAND)]);
      return this.cr.run(this.commandSteps(mailbox, control, request));
    });
  }

  protected locked(work: () => Uint32Array): Uint32Array {
    return withSemaphore(this.device, this.cr, icmdSemaphore(this.facts.crSemaphore), work);
  }
}
