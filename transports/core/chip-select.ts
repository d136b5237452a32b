// Source of the command's form: mstflint mflash/mflash_gw.c, the last block of a page.
import { poll, write } from './batch.js';
import { ALL_ONES, insert } from './bits.js';
import {
  CommandBit,
  FLASH_COMMAND,
  FLASH_DATA,
  FLASH_DATA_BYTES,
} from './flash-gateway-layouts.js';
import type { CrSpace } from './target.js';

/**
 * A page program that stopped halfway still selects the part, which would take the next command as
 * data. This ends it with a block of ones, which programs nothing. It needs the flash semaphore.
 */
export function endUnfinishedProgram(cr: CrSpace): void {
  const { busy, holdChipSelect, sendOpcode, sendAddress } = CommandBit;
  const idle = poll(FLASH_COMMAND, {
    mask: busy,
    equals: 0,
    timeoutMs: 1000,
    what: 'the flash gateway',
  });
  const [last = 0] = cr.run([idle]);
  if (!(last & holdChipSelect)) return;
  const lastBlock = insert(last, 16, 8, 0) & ~(holdChipSelect | sendOpcode | sendAddress);
  cr.run([
    write(FLASH_DATA, new Uint32Array(FLASH_DATA_BYTES / 4).fill(ALL_ONES)),
    write(FLASH_COMMAND, (lastBlock | busy) >>> 0),
    idle,
  ]);
}
