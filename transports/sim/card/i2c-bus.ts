// A bench I2C adapter clipped to the board. No public source shows the chip's own I2C master.
import type { I2cBus, I2cProbeResult } from '../../core/target.js';
import type { CardParts } from './parts.js';

/** Source: mstflint mtcr_ul/mtcr_ul_com.c. Running chips of the secure generation move to 0x47. */
const SECURE_GENERATION = [0x218, 0x257];
const MODULE_EEPROM = 0x50;
const BOARD_EEPROM = 0x56;
const MULTIPLEXER = 0x70;

export function boardBus({ board, referee, spec }: CardParts): I2cBus {
  const chip = SECURE_GENERATION.includes(board.hardwareId) && !spec.recovery ? 0x47 : 0x48;
  const eeproms = [MODULE_EEPROM, BOARD_EEPROM];
  return {
    probe(address, method): I2cProbeResult {
      referee.expect(address >= 0x08 && address <= 0x77, 'a reserved I2C address was probed');
      const corrupts = method === 'quickWrite' && eeproms.includes(address);
      referee.expect(!corrupts, 'an EEPROM was probed with an empty write');
      return [chip, MULTIPLEXER, ...eeproms].includes(address) ? 'present' : 'absent';
    },
  };
}
