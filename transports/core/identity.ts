// Source: mstflint mtcr_ul/mtcr_ul_com.c and mflash/mflash.c.
import { ALL_ONES, extract, hex } from './bits.js';
import { chipWithHardwareId, chipsWithPciId } from './chips.js';
import { MftshError, deviceLost } from './errors.js';
import type { Identity } from './target.js';

/** Hardware id in bits 15:0, revision in 23:16. Reading it has no side effect. */
export const ID_ADDRESS = 0xf0014;
export const SECURE_HOST_LOCKED = 0xbad0cafe;
/** Read from a BAR that is not CR space, and from the write-only gateway's address register. */
export const BAD_ACCESS = 0xbadacce5;

export function identify(device: string, idDword: number, pciId?: number): Identity {
  if (idDword === ALL_ONES) throw deviceLost(device);
  if (idDword === SECURE_HOST_LOCKED) {
    const seen = `its id reads ${hex(idDword)}`;
    throw new MftshError('secure-host', `${device} is locked by secure host (${seen})`, {
      hint: `Unlock it with its key: "mftsh flint -d ${device} hw_access enable".`,
    });
  }
  const hardwareId = extract(idDword, 0, 16);
  const revision = extract(idDword, 16, 8);
  const chip = chipWithHardwareId(hardwareId, revision, pciId);
  if (!chip) throw unknownChip(device, `hardware id ${hex(hardwareId)}, revision ${hex(revision)}`);
  const recovery = pciId !== undefined && chip.recoveryIds.includes(pciId);
  return { chip, hardwareId, revision, recovery };
}

/** A locked chip hides its id, so its PCI id must do. */
export function identifyLocked(pciId: number): Identity | undefined {
  const [chip] = chipsWithPciId(pciId);
  return chip && { chip, hardwareId: chip.hardwareId, revision: 0, recovery: false };
}

export function unknownChip(device: string, seen: string): MftshError {
  return new MftshError('unknown-chip', `${device} is an unknown chip (${seen})`, {
    hint: 'mftsh does not guess at its registers. A newer release may know it.',
  });
}

export function inRecovery(device: string): MftshError {
  return new MftshError('recovery-mode', `${device} is in recovery mode: no firmware is running`, {
    hint: 'dev.cr and dev.flash still work. Burn firmware, then power-cycle the card.',
  });
}
