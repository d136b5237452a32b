// One client of our mtserver: each request is checked whole, then carried out and answered once.
import { read, write } from '../../core/batch.js';
import { hex, hexDword, isDword } from '../../core/bits.js';
import { type ErrorCode, MftshError } from '../../core/errors.js';
import { type Holding, hold, release } from '../../core/holdings.js';
import { Space } from '../../core/spaces.js';
import type { I2cBus, Target } from '../../core/target.js';
import { LockLedger, indexIn } from '../lock-ledger.js';

import {
  END,
  I2C_OFFSET_WIDTHS,
  MAX_BLOCK_DWORDS,
  MAX_I2C_BYTES,
  Refusal,
  VERSION,
} from './protocol.js';

export interface Offer {
  /** The only names that open. */
  readonly names: readonly string[];
  readonly writable: boolean;
  open(name: string): Target;
}

interface Opened {
  readonly target: Target;
  readonly ledger: LockLedger | undefined;
  readonly holding: Holding;
  space: number;
}

const REFUSALS: Partial<Record<ErrorCode, string>> = {
  'bad-argument': Refusal.argument,
  'device-lost': Refusal.lost,
  'no-device': Refusal.noDevice,
  'semaphore-held': Refusal.busy,
  timeout: Refusal.timeout,
  unsupported: Refusal.unsupported,
};
const I2C_ADDRESSES = Array.from({ length: 0x70 }, (_, index) => 0x08 + index);

/** Thrown with the text of an "E" reply. */
class Refused extends Error {}

function refuse(reason: string): never {
  throw new Refused(reason);
}

/** In C's notation. The vendor reads a missing number as 0, which could write to the wrong place. */
function numberOf(text: string | undefined, otherwise: string): number {
  const value = /^0[0-7]+$/.test(text ?? '') ? parseInt(text ?? '', 8) : Number(text);
  const isSpelt = /^(0x[\da-f]+|0[0-7]*|[1-9]\d*)$/i.test(text ?? '');
  return isSpelt && isDword(value) ? value : refuse(otherwise);
}

function dwordsOf(size: string | undefined): number {
  const dwords = numberOf(size, Refusal.size) / 4;
  const fits = Number.isInteger(dwords) && dwords > 0 && dwords <= MAX_BLOCK_DWORDS;
  return fits ? dwords : refuse(Refusal.size);
}

function i2cFields(words: string[]): { address: number; offset: Buffer; length: number } {
  if (words.length < 4) refuse('Bad msg internal error');
  const width = numberOf(words[0], 'Invalid address width');
  const address = numberOf(words[1], 'Invalid slave address');
  const length = numberOf(words[2], 'Invalid length');
  const start = numberOf(words[3], Refusal.offset);
  if (!I2C_OFFSET_WIDTHS.includes(width)) refuse('Invalid address width');
  if (address > 0x7f) refuse('Invalid slave address');
  if (length > MAX_I2C_BYTES) refuse('Bad size which should be less than 64');
  const offset = Buffer.alloc(width);
  if (width > 0 && start >= 256 ** width) refuse(Refusal.offset);
  if (width > 0) offset.writeUIntBE(start, 0, width);
  return { address, offset, length };
}

export class Conversation {
  readonly #offer: Offer;
  #opened: Opened | undefined;

  /** Each gives what follows the "O". */
  readonly #commands: Partial<Record<string, (words: string[], rest: string) => string>> = {
    V: () => VERSION,
    L: () => [this.#offer.names.length, ...this.#offer.names].join(END),
    O: (_, rest) => this.#open(rest.replace(/^(0x[\da-f]+|\d+) /i, '')),
    C: () => (this.#device(), this.close(), ''),
    P: () => (this.#device(), refuse(Refusal.unsupported)),
    A: (_, rest) => this.#chooseSpace(rest),
    R: (_, rest) => this.#read(rest, () => 1),
    B: ([address, ...size]) => this.#read(address, () => dwordsOf(size.join(' '))),
    W: ([address, ...values]) =>
      this.#write(address, values, () => (values.length > 0 ? 1 : refuse(Refusal.format))),
    U: ([address, size, ...values]) => this.#write(address, values, () => dwordsOf(size)),
    S: () => this.#scan(),
    r: (words) => this.#i2cRead(words),
    w: (words) => this.#i2cWrite(words),
  };

  constructor(offer: Offer) {
    this.#offer = offer;
  }

  get holdsLocks(): boolean {
    return this.#opened?.ledger?.holdsAny ?? false;
  }

  /** The reply, without its final NUL. */
  answer(request: string): string {
    const [, letter = '', rest = ''] = /^(\w)(?: (.*))?$/s.exec(request) ?? [];
    try {
      const command = this.#commands[letter] ?? refuse(Refusal.command);
      const text = command(rest.split(' ').filter(Boolean), rest.replace(/^ +| +$/g, ''));
      return text === '' ? 'O' : `O ${text}`;
    } catch (error) {
      if (error instanceof Refused) return `E ${error.message}`;
      return `E ${(error instanceof MftshError && REFUSALS[error.code]) || Refusal.io}`;
    }
  }

  close(): void {
    const opened = this.#opened;
    this.#opened = undefined;
    if (opened) release(opened.holding);
  }

  #device(): Opened {
    return this.#opened ?? refuse(Refusal.notOpen);
  }

  #cr(): LockLedger {
    return this.#device().ledger ?? refuse(Refusal.unsupported);
  }

  #bus(): I2cBus {
    const { i2c } = this.#device().target.capabilities;
    return i2c && !(i2c instanceof MftshError) ? i2c : refuse(Refusal.unsupported);
  }

  #checkWritable(): void {
    if (!this.#offer.writable) refuse(Refusal.readOnly);
  }

  #open(name: string): string {
    if (this.#opened) refuse(Refusal.alreadyOpen);
    if (!this.#offer.names.includes(name)) refuse(Refusal.noDevice);
    const target = this.#offer.open(name);
    const { cr } = target.capabilities;
    const ledger = cr && !(cr instanceof MftshError) ? new LockLedger(target, cr) : undefined;
    const holding: Holding = {
      kind: 'resource',
      what: `the locks of a client on ${name}`,
      release(): void {
        try {
          ledger?.giveBack();
        } finally {
          target.close();
        }
      },
    };
    hold(holding);
    try {
      const hasSpaces = [Space.icmd, Space.semaphores].every((space) => ledger?.hasSpace(space));
      this.#opened = { target, ledger, holding, space: Space.cr };
      return hasSpaces ? '1' : '0';
    } finally {
      if (!this.#opened) release(holding);
    }
  }

  #chooseSpace(text: string): string {
    const cr = this.#cr();
    const space = numberOf(text, Refusal.offset);
    // Reading the scan space moves a pointer that other tools share.
    const isKnown = space !== Space.crScan && Object.values<number>(Space).includes(space);
    if (!isKnown || !cr.hasSpace(space)) refuse(Refusal.argument);
    this.#device().space = space;
    return '';
  }

  #read(address: string | undefined, count: () => number): string {
    const cr = this.#cr();
    const step = read(numberOf(address, Refusal.offset), count(), this.#device().space);
    // Reading a semaphore takes it.
    if (cr.semaphores.some((each) => indexIn(step, each.address) !== undefined)) {
      this.#checkWritable();
    }
    return Array.from(cr.run([step]), hexDword).join(' ');
  }

  #write(address: string | undefined, words: string[], count: () => number): string {
    const cr = this.#cr();
    if (words.length !== count()) refuse(Refusal.data);
    const start = numberOf(address, Refusal.offset);
    const values = words.map((word) => numberOf(word, Refusal.data));
    this.#checkWritable();
    cr.run([write(start, values, this.#device().space)]);
    return '';
  }

  /** By reads alone, which a read-only server may make. */
  #scan(): string {
    const bus = this.#bus();
    const present = I2C_ADDRESSES.filter((each) => bus.probe(each, 'readByte') === 'present');
    return present.map((address) => hex(address, 2)).join(' ');
  }

  #i2cRead(words: string[]): string {
    const bus = this.#bus();
    const { address, offset, length } = i2cFields(words);
    // An offset is a write: a mux takes it as its setting, and an EEPROM takes any excess as data.
    if (offset.length > 0) this.#checkWritable();
    return `${hex(length)} ${bus.read(address, offset, length).toString('hex')}`;
  }

  #i2cWrite(words: string[]): string {
    const bus = this.#bus();
    const { address, offset, length } = i2cFields(words);
    const digits = words.slice(4).join(' ');
    if (digits.length !== length * 2 || /[^\da-f]/i.test(digits)) refuse('Bad data section');
    this.#checkWritable();
    bus.write(address, Buffer.concat([offset, Buffer.from(digits, 'hex')]));
    return '';
  }
}
