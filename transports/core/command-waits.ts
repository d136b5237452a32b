// How long firmware is waited for.
import { Deadline } from './deadline.js';
import { MftshError, hasCode } from './errors.js';
import { MFBA } from './registers.js';
import type { RegisterRequest } from './target.js';
import { MCC, MCDA, MFBE } from './update-registers.js';

export const COMMAND_TIMEOUT_MS = 10_000;
/** As long as mstflint waits (mtcr_ul/mtcr_ul_icmd_cif.c), since giving up would end a burn. */
const FLASH_COMMAND_TIMEOUT_MS = 40_000;

export function registerTimeoutMs({ id, method }: RegisterRequest): number {
  const changesFlash = method === 'set' && [MFBA, MFBE, MCC, MCDA].some((each) => each.id === id);
  return changesFlash ? FLASH_COMMAND_TIMEOUT_MS : COMMAND_TIMEOUT_MS;
}

function readyWaitMs(): number {
  const text = process.env.MFTSH_WAIT_READY ?? '';
  const seconds = Number(text);
  if (seconds >= 0 && seconds < Infinity) return seconds * 1000;
  throw new MftshError('bad-argument', `MFTSH_WAIT_READY must be seconds, not "${text}"`);
}

/** Firmware that is not ready has been sent nothing, so `work` can be tried again. */
export function onceReady<Result>(work: () => Result): Result {
  let deadline: Deadline | undefined;
  for (;;) {
    try {
      return work();
    } catch (error) {
      if (!hasCode(error, 'firmware-not-ready') || readyWaitMs() === 0) throw error;
      if (!(deadline ??= new Deadline(readyWaitMs(), 100)).wait()) throw error;
    }
  }
}
