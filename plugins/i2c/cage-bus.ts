// A cage's I2C bus. Firmware is its master, and makes each transfer that MCIA asks for.
import {
  type AccessRegisters,
  type Context,
  MCAM,
  MCIA_DATA,
  MCIA_LONG_FEATURE,
  MODULE_MEMORY,
  type MciaReply,
  MciaStatus,
  MftshError,
  RegisterStatus,
  accessMcia,
  encode,
  extract,
  hasCode,
  hex,
  isRefusal,
  mciaRoom,
  sleepSync,
  unlessRefused,
} from '../contract/index.js';
import { type Answer, type ModuleAnswers, UNFILLED } from './cage-answers.js';
import type { CageChoice } from './cage-choice.js';
import { type Cage, cageFailure, mciaRefused, nameOf, usableCage } from './cage.js';

export interface Place {
  readonly address: number;
  readonly offset: number;
  /** These two choose what is behind offsets 128 to 255. */
  readonly page?: number | undefined;
  readonly bank?: number | undefined;
}

const { address: OWN_ADDRESS, diagnosticsAddress, pageBytes } = MODULE_MEMORY;
/** No source says which of the two a missing acknowledge gives. */
const NO_ANSWER: number[] = [MciaStatus.noEeprom, MciaStatus.i2cError];
const ABOUT_CAGE: number[] = [MciaStatus.notConnected, MciaStatus.disabled];
const BUSY = { tries: 5, pauseMs: 20 };

export class CageBus {
  readonly cage: Cage;
  readonly name: string;
  readonly #registers: AccessRegisters;
  readonly #room: number;

  constructor(context: Context, choice: CageChoice) {
    this.#registers = context.need('registers');
    this.cage = usableCage(context, choice);
    this.name = nameOf(context, this.cage);
    this.#room = mciaRoom(this.name, this.#registers);
  }

  /** Throws unless the module answers at its own address. */
  probeModule(): ModuleAnswers {
    const reply = this.#get({ address: OWN_ADDRESS, offset: 0 }, UNFILLED.length);
    if (!reply) {
      throw new MftshError('no-device', `${this.name} does not exist: firmware refuses it`, {
        hint: 'Cages are numbered from 0.',
      });
    }
    if (reply.status !== MciaStatus.good) throw cageFailure(this.name, reply.status);
    return { own: reply.bytes, diagnostics: this.probe(diagnosticsAddress) };
  }

  /** Bytes 0 and 1 only: a QSFP's or CMIS module's flags follow, and reading clears them. */
  probe(address: number): Answer {
    const reply = this.#get({ address, offset: 0 }, UNFILLED.length);
    if (!reply) return 'refused';
    if (reply.status === MciaStatus.good) return reply.bytes;
    if (ABOUT_CAGE.includes(reply.status)) throw cageFailure(this.name, reply.status);
    return NO_ANSWER.includes(reply.status) ? 'silent' : 'refused';
  }

  read(place: Place, length: number): Buffer {
    const whole = Buffer.alloc(length);
    for (let done = 0; done < length;) {
      const piece = { ...place, offset: place.offset + done };
      const size = Math.min(this.#room, length - done, pageBytes - (piece.offset % pageBytes));
      const reply = this.#get(piece, size);
      if (reply?.status !== MciaStatus.good) throw this.#failure(piece, reply?.status);
      done += reply.bytes.copy(whole, done);
    }
    return whole;
  }

  /** One transfer, sent once. */
  write(place: Place, bytes: Uint8Array): void {
    const area = Buffer.alloc(this.#roomToWrite(bytes.length));
    area.set(bytes);
    let status: number | undefined;
    try {
      status = this.#transfer('set', place, bytes.length, area)?.status;
    } catch (error) {
      throw hasCode(error, 'timeout') ? this.#inDoubt(place, error.message) : error;
    }
    if (status === MciaStatus.good) return;
    // The part answered just before, so it may have taken some of the bytes.
    if (status !== undefined && NO_ANSWER.includes(status))
      throw this.#inDoubt(place, `MCIA status ${status}`);
    throw this.#failure(place, status);
  }

  noAnswer(address: number): MftshError {
    return new MftshError('no-device', `${this.name}: nothing answers at ${hex(address, 2)}`, {
      hint: `"mlxi2c scan" lists what answers. Firmware that refuses an address may look the same, and the board's own parts are not on a cage's bus.`,
    });
  }

  #roomToWrite(length: number): number {
    const isLong = length > MCIA_DATA.mostBytes && this.#takesLongTransfers();
    const room = isLong ? mciaRoom(this.name, this.#registers, MCIA_DATA.longBytes) : this.#room;
    if (length <= room) return room;
    const problem = `a write holds at most ${room} bytes here, not ${length}`;
    throw new MftshError('bad-argument', `${this.name}: ${problem}`, {
      hint: 'Nothing was written. Write it in pieces that suit the part.',
    });
  }

  #takesLongTransfers(): boolean {
    if (this.#registers.maxBytes() < MCAM.bytes) return false;
    const request = { id: MCAM.id, method: 'get', data: encode(MCAM, {}) } as const;
    const reply = unlessRefused(() => this.#registers.access(request));
    const [offset, bit] = MCIA_LONG_FEATURE;
    return reply !== undefined && extract(reply.readUInt32BE(offset), bit, 1) === 1;
  }

  /** Busy firmware has asked the bus nothing, so that is never taken for a missing answer. */
  #get(place: Place, size: number): MciaReply | undefined {
    for (let tries = 1; ; tries++) {
      try {
        return this.#transfer('get', place, size, Buffer.alloc(this.#room, UNFILLED));
      } catch (cause) {
        if (!isRefusal(cause, RegisterStatus.busy)) throw cause;
        if (tries === BUSY.tries) {
          const problem = `firmware stays busy, so nothing is known of ${hex(place.address, 2)}`;
          const details = { hint: 'Try again.', status: RegisterStatus.busy, cause };
          throw new MftshError('firmware-refused', `${this.name}: ${problem}`, details);
        }
        sleepSync(BUSY.pauseMs);
      }
    }
  }

  /** Undefined if firmware calls the request a bad parameter. */
  #transfer(
    method: 'get' | 'set',
    { address, offset, page = 0, bank = 0 }: Place,
    size: number,
    area: Buffer,
  ): MciaReply | undefined {
    const fields = {
      module: this.cage.cage,
      slot_index: this.cage.slot,
      i2c_device_address: address,
      device_address: offset,
      size,
      ...(offset >= pageBytes && { page_number: page, bank_number: bank }),
    };
    try {
      return accessMcia(this.#registers, method, fields, area);
    } catch (error) {
      if (isRefusal(error, RegisterStatus.badParameter)) return undefined;
      if (!isRefusal(error, RegisterStatus.unsupportedRegister)) throw error;
      throw mciaRefused(error as MftshError);
    }
  }

  #failure({ address, offset, page = 0, bank = 0 }: Place, status: number | undefined): MftshError {
    if (status !== undefined && status !== MciaStatus.pageRefused) {
      const isSilent = address !== OWN_ADDRESS && NO_ANSWER.includes(status);
      return isSilent ? this.noAnswer(address) : cageFailure(this.name, status);
    }
    const inBank = bank === 0 ? '' : ` in bank ${bank}`;
    const what = offset < pageBytes ? `offset ${hex(offset, 2)}` : `page ${hex(page, 2)}${inBank}`;
    const why = status === undefined ? 'bad parameter' : 'it is missing or protected';
    const problem = `firmware refuses ${what} at ${hex(address, 2)}: ${why}`;
    return new MftshError('unsupported', `${this.name}: ${problem}`, { status });
  }

  #inDoubt({ address }: Place, why: string): MftshError {
    const problem = `the outcome of a write to ${hex(address, 2)} is unknown (${why})`;
    return new MftshError('outcome-unknown', `${this.name}: ${problem}`, {
      hint: 'It was not sent again. Read the place back to see whether it arrived.',
    });
  }
}
