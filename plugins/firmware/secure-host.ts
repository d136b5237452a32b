// The key that locks a card's registers. Source: mstflint mflash/mflash.c, mtcr_ul/mtcr_tools_cif.c.
import {
  type Context,
  HcrOpcode,
  MLOCK,
  MLOCK_KEY_OFFSET,
  MftshError,
  RegisterStatus,
  encode,
  getRegister,
  isRefusal,
} from '../contract/index.js';
import { unlessDeclined } from './optional.js';

const HcrStatus = { noKey: 2, wrongKey: 3 };

export const keyValue = (key: string): bigint => BigInt(`0x${key.replace(/^0x/i, '')}`);

/** Older chips show the lock in their id, and so never open. */
export function checkUnlocked(context: Context): void {
  if (context.identity().chip.image === 'FS2') return;
  if (unlessDeclined(() => getRegister(context.need('registers'), MLOCK))?.operation !== 1) return;
  const { name } = context.device;
  throw new MftshError('secure-host', `${name} is locked by secure host`, {
    hint: `Unlock it with its key: "mftsh flint -d ${name} hw_access enable".`,
  });
}

export function setLock(context: Context, locks: boolean, key: string | undefined): void {
  const { name } = context.device;
  const holdsKeyInImage = context.identity().chip.image === 'FS2';
  if (locks && holdsKeyInImage && key !== undefined) {
    throw new MftshError(
      'bad-argument',
      `${name} locks with the key in its image, and takes no other`,
      { hint: 'Set that with set_key.' },
    );
  }
  if (key === undefined && !(locks && holdsKeyInImage))
    throw new MftshError('bad-argument', `${name} needs a key for that`);
  const value = keyValue(key ?? '0');
  try {
    if (holdsKeyInImage) {
      context
        .need('toolsCommands')
        .send({ opcode: HcrOpcode.secureHost, opcodeModifier: Number(locks), input: value });
      return;
    }
    const data = encode(MLOCK, { operation: Number(locks) });
    data.writeBigUInt64BE(value, MLOCK_KEY_OFFSET);
    context.need('registers').access({ id: MLOCK.id, method: 'set', data });
  } catch (cause) {
    if (isRefusal(cause, holdsKeyInImage ? HcrStatus.wrongKey : RegisterStatus.badParameter)) {
      throw new MftshError('secure-host', `${name} refused the key`, { cause });
    }
    if (!holdsKeyInImage || !isRefusal(cause, HcrStatus.noKey)) throw cause;
    throw new MftshError('secure-host', `${name} runs with no key`, {
      hint: 'Set one with set_key, then reset the card.',
      cause,
    });
  }
}
