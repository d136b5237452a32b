// How long firmware is waited for.
import { Deadline } from './deadline.js';
import { MftshError, hasCode } from './errors.js';
import { FRAME_BYTES, METHOD_CODES } from './register-framing.js';
import { MFBA } from './registers.js';
import { MCC, MCDA, MFBE } from './update-registers.js';

export const COMMAND_TIMEOUT_MS = 10_000;
/** As long as mstflint waits (mtcr_ul/mtcr_ul_icmd_cif.c), since giving up would end a burn. */
export const FLASH_COMMAND_TIMEOUT_MS = 40_000;

/** `frame` is an access register with its headers. */
export function registerTimeoutMs(frame: Uint8Array): number {
  if (frame.length < FRAME_BYTES || frame[6] !== METHOD_CODES.set) return COMMAND_TIMEOUT_MS;
  const id = ((frame[4] ?? 0) << 8) | (frame[5] ?? 0);
  const changesFlash = [MFBA, MFBE, MCC, MCDA].some((register) => register.id === id);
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
