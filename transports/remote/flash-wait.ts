// A flash that is still erasing answers no read, so it must not be handed back to firmware yet.
// Source: mstflint mflash/mflash_gw.c.
import { poll, read, write } from '../core/batch.js';
import { extract } from '../core/bits.js';
import { Deadline } from '../core/deadline.js';
import { MftshError } from '../core/errors.js';
import { CommandBit, FLASH_COMMAND, FLASH_DATA, SpiOpcode } from '../core/flash-gateway-layouts.js';
import type { CrSpace } from '../core/target.js';

const ERASE_TIMEOUT_MS = 10_000;
/** Bit 0 of the status, which is the first byte of the data. */
const WRITE_IN_PROGRESS = 1 << 24;
const STARTS_A_READ = CommandBit.busy | CommandBit.sendOpcode | CommandBit.read;
const IDLE = { mask: CommandBit.busy, equals: 0, timeoutMs: 1000, what: 'the flash gateway' };

export function isStatusQuery(command: number): boolean {
  const flags = command & (STARTS_A_READ | CommandBit.holdChipSelect);
  return flags === STARTS_A_READ && extract(command, 16, 8) === SpiOpcode.readStatus;
}

/** Repeats the client's own `query` until the part is ready. */
export function awaitFlash(cr: CrSpace, query: number): void {
  const untilIdle = poll(FLASH_COMMAND, IDLE);
  const batch = [untilIdle, write(FLASH_COMMAND, query), untilIdle, read(FLASH_DATA)];
  const deadline = new Deadline(ERASE_TIMEOUT_MS);
  while ((cr.run(batch).at(-1) ?? 0) & WRITE_IN_PROGRESS) {
    if (!deadline.wait()) throw new MftshError('timeout', 'it is still busy');
  }
}
