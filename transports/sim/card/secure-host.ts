// The secure-host lock, as MLOCK and the ConnectX-3's tools command work it.
// Source: mstflint mflash/mflash.c, mtcr_ul/mtcr_tools_cif.c.
import { RegisterStatus } from '../../core/register-framing.js';
import { decode, encode } from '../../core/register-layout.js';
import { MLOCK, MLOCK_KEY_OFFSET } from '../../core/update-registers.js';
import type { CardParts, RegisterHandler } from './parts.js';

const HcrStatus = { ok: 0, noKey: 2, wrongKey: 3 };

export function lockRegister({ settings }: CardParts): RegisterHandler {
  return {
    leastBytes: MLOCK.bytes,
    get(data) {
      encode(MLOCK, { operation: Number(settings.lockedWith !== null) }, data.fill(0));
      return RegisterStatus.ok;
    },
    set(data) {
      const key = data.toString('hex', MLOCK_KEY_OFFSET, MLOCK.bytes);
      if ((settings.lockedWith ?? key) !== key) return RegisterStatus.badParameter;
      settings.lockedWith = decode(MLOCK, data).operation === 1 ? key : null;
      return RegisterStatus.ok;
    },
  };
}

/** Returns the status of the tools command. */
export function lockCommand({ board, settings }: CardParts, locks: boolean, given: Buffer): number {
  if (BigInt(`0x${board.key}`) === 0n) return HcrStatus.noKey;
  if (!locks && given.toString('hex') !== board.key) return HcrStatus.wrongKey;
  settings.lockedWith = locks ? board.key : null;
  return HcrStatus.ok;
}
