import { isConservative } from './conservative.js';
import { MftshError } from './errors.js';
import { CrIcmd, IcmdOpcode, VsecIcmd } from './icmd.js';
import { ID_ADDRESS, inRecovery } from './identity.js';
import { framedRegisters } from './register-framing.js';
import type { AccessRegisters, CrSpace, Icmd, Identity, Target } from './target.js';
import { HCR, HcrOpcode, ToolsHcr } from './tools-hcr.js';

type FirmwarePaths = Pick<Target['capabilities'], 'registers' | 'icmd' | 'toolsCommands'>;

function allMissing(reason: MftshError): FirmwarePaths {
  return { registers: reason, icmd: reason, toolsCommands: reason };
}

/** Builds the ways to firmware on top of CR space. It makes no access. */
export function firmwarePaths(
  device: string,
  { chip, recovery }: Identity,
  cr: CrSpace,
  hasVsecSpaces: boolean,
): FirmwarePaths {
  if (recovery) return allMissing(inRecovery(device));
  if (chip.commands === null) {
    const message = `no public mechanism reaches the firmware of ${chip.name} (${device})`;
    return allMissing(new MftshError('no-public-mechanism', message, { hint: 'dev.cr works.' }));
  }
  if (chip.commands === 'toolsHcr') {
    const toolsCommands = new ToolsHcr(device, cr);
    const registers = framedRegisters(device, {
      mailboxBytes: () => HCR.mailboxBytes,
      exchange: (command) => toolsCommands.send({ opcode: HcrOpcode.accessRegister, ...command }),
    });
    return { toolsCommands, registers: withIdReads(cr, registers) };
  }
  const icmd = new (hasVsecSpaces ? VsecIcmd : CrIcmd)(device, cr, chip.commands);
  return { icmd, registers: withIdReads(cr, icmdRegisters(device, icmd)) };
}

/** mstflint reads the id again to choose the way to firmware, for the size and for each access. */
function withIdReads(cr: CrSpace, registers: AccessRegisters): AccessRegisters {
  if (!isConservative()) return registers;
  return {
    maxBytes: () => (cr.read(ID_ADDRESS), registers.maxBytes()),
    access: (request) => (cr.read(ID_ADDRESS), registers.access(request)),
  };
}

export function icmdRegisters(device: string, icmd: Icmd): AccessRegisters {
  return framedRegisters(device, {
    mailboxBytes: () => icmd.mailboxBytes(),
    exchange: (command) => icmd.send({ opcode: IcmdOpcode.accessRegister, ...command }),
  });
}
