// The parts on a board's bus, each as it answers one message.
import { toBytes, toDwords } from '../../core/bits.js';
import { MODULE_MEMORY } from '../../core/module-registers.js';
import type { ModuleMemory } from './modules.js';
import type { AddressSpace } from './parts.js';
import type { Referee } from './referee.js';

export interface I2cPart {
  /** Sends `output`, then fills `input` after a repeated START. */
  transfer(output: Uint8Array, input: Uint8Array): void;
}

const CHIP_BLOCK_BYTES = 64;
const { pageBytes, pageSelect } = MODULE_MEMORY;

/** Source: mstflint mtcr_ul/mtcr_ul_com.c. */
export function chipPart(cr: AddressSpace, referee: Referee): I2cPart {
  return {
    transfer(output, input): void {
      input.fill(0xff);
      // A scan's probe.
      if (output.length === 0 && input.length <= 1) return;
      const [address = 0, ...values] = toDwords(output);
      const bytes = output.length - 4 + input.length;
      const isWhole =
        output.length >= 4 && bytes > 0 && (input.length === 0 || values.length === 0);
      const isValid =
        referee.expect(
          isWhole,
          'an I2C access to CR space lacked its address, or its repeated START',
        ) &&
        referee.expect(bytes % 4 === 0, 'an I2C access to CR space was not of whole dwords') &&
        referee.expect(bytes <= CHIP_BLOCK_BYTES, 'an I2C access to CR space was over 64 bytes');
      if (!isValid) return;
      values.forEach((value, index) => cr.write(address + index * 4, value));
      for (let at = 0; at < input.length; at += 4) input.set(toBytes([cr.read(address + at)]), at);
    },
  };
}

/** 256 bytes behind a one-byte offset, which advances by itself. */
function memoryPart(
  referee: Referee,
  load: (offset: number) => number,
  store: (offset: number, byte: number) => void,
): I2cPart {
  let next = 0;
  return {
    transfer(output, input): void {
      referee.expect(output.length + input.length > 0, 'an EEPROM was probed with an empty write');
      referee.expect(
        output.length <= 1 || input.length === 0,
        'an offset was too wide for an EEPROM',
      );
      next = output[0] ?? next;
      for (const byte of output.subarray(1)) store(next++ & 0xff, byte);
      for (let index = 0; index < input.length; index++) input[index] = load(next++ & 0xff);
    },
  };
}

export function eepromPart(referee: Referee, bytes: Uint8Array = new Uint8Array(256)): I2cPart {
  return memoryPart(
    referee,
    (offset) => bytes[offset] ?? 0,
    (offset, byte) => void (bytes[offset] = byte),
  );
}

/** A page that the module lacks leaves it on page 0, as the standards say. */
export function modulePart(referee: Referee, { lower, pages }: ModuleMemory): I2cPart {
  const upper = (): Buffer | undefined => pages.get(pages.size > 1 ? (lower[pageSelect] ?? 0) : 0);
  return memoryPart(
    referee,
    (offset) => (offset < pageBytes ? lower[offset] : upper()?.[offset - pageBytes]) ?? 0,
    (offset, byte) => {
      const selects = offset === pageSelect || offset === pageSelect - 1;
      if (!referee.expect(selects, 'a module was written outside its page and bank bytes')) return;
      lower[offset] = offset === pageSelect && !pages.has(byte) ? 0 : byte;
    },
  );
}

/** A PCA9548: one bit for each channel. */
export class Multiplexer implements I2cPart {
  channels = 1;

  transfer(output: Uint8Array, input: Uint8Array): void {
    this.channels = output.at(-1) ?? this.channels;
    input.fill(this.channels);
  }
}
