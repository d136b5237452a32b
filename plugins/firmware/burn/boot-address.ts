// Tells the chip where the new image is, so that a reset short of a power cycle finds it.
// Source: mstflint mflash/mflash.c, mlxfwops/lib/fs3_ops.cpp.
import {
  type Context,
  MFAI,
  MFRL,
  MFRL_WARM_REBOOT,
  MftshError,
  insert,
  setRegister,
} from '../../contract/index.js';
import { unlessDeclined } from '../optional.js';

function tellFirmware(context: Context, address: number): void {
  const registers = context.need('registers');
  setRegister(registers, MFAI, { address, use_address: 1 });
  unlessDeclined(() => setRegister(registers, MFRL, { reset_trigger: MFRL_WARM_REBOOT }));
}

function tellChip(context: Context, start: number): void {
  const { boot, name } = context.identity().chip;
  if (!boot)
    throw new MftshError('no-public-mechanism', `the boot address of ${name} is unpublished`);
  const cr = context.need('cr');
  cr.write(boot.address, start * 2 ** boot.shift + (boot.flags ?? 0));
  if (boot.reload)
    cr.write(boot.reload.address, insert(cr.read(boot.reload.address), boot.reload.bit, 1, 1));
}

/** Returns whether that worked. The image is good either way. */
export function setBootAddress(context: Context, start: number, throughFirmware: boolean): boolean {
  const { kind, image } = context.identity().chip;
  try {
    const fitsMfai = start < 2 ** MFAI.fields.address[2];
    (throughFirmware && kind === 'adapter' && image !== 'FS2' && fitsMfai
      ? tellFirmware
      : tellChip)(context, start);
    return true;
  } catch (error) {
    if (!(error instanceof MftshError) || error.code === 'device-lost') throw error;
    context.warn(
      `the boot address was not set (${error.message}), so only a power cycle loads the new firmware`,
    );
    return false;
  }
}
