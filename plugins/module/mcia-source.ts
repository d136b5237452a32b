// A module through firmware, which does the paging. Source: mstflint mtcr_ul/mtcr_cables.c.
import {
  type AccessRegisters,
  MODULE_MEMORY,
  type MciaPlace,
  type MciaReply,
  MciaStatus,
  MftshError,
  RegisterStatus,
  accessMcia,
  hasCode,
  isRefusal,
  mciaRoom,
  moduleFailure,
} from '../contract/index.js';
import type { ModuleSource } from './report.js';

const { address, diagnosticsAddress, pageBytes } = MODULE_MEMORY;

function unless(statuses: readonly (number | null)[], work: () => Buffer): Buffer | undefined {
  try {
    return work();
  } catch (error) {
    if (hasCode(error, 'io') && statuses.includes(error.status)) return undefined;
    throw error;
  }
}

export function mciaSource(
  name: string,
  registers: AccessRegisters,
  module: number,
  slot = 0,
): ModuleSource {
  const most = mciaRoom(name, registers);

  function ask(place: MciaPlace): MciaReply {
    try {
      return accessMcia(registers, 'get', place, Buffer.alloc(most));
    } catch (cause) {
      if (isRefusal(cause, RegisterStatus.badParameter)) {
        const hint = 'Modules are numbered from 0.';
        throw new MftshError('no-device', `${name} does not exist: firmware refuses its number`, {
          hint,
          cause,
        });
      }
      if (!isRefusal(cause, RegisterStatus.unsupportedRegister)) throw cause;
      throw new MftshError('unsupported', `${name} cannot be read: firmware refuses MCIA`, {
        hint: 'Save it with "ethtool -m INTERFACE raw on" for --from, or use --via i2c on an adapter.',
        cause,
      });
    }
  }

  function half(part: number, page: number, first: number): Buffer {
    const whole = Buffer.alloc(pageBytes);
    for (let done = 0; done < pageBytes; done += most) {
      const { status, bytes } = ask({
        module,
        slot_index: slot,
        i2c_device_address: part,
        page_number: page,
        device_address: first + done,
        size: Math.min(most, pageBytes - done),
      });
      if (status !== MciaStatus.good) throw moduleFailure(name, status);
      whole.set(bytes, done);
    }
    return whole;
  }

  return {
    lower: () => half(address, 0, 0),
    upper: (page) => unless([MciaStatus.pageRefused], () => half(address, page, pageBytes)),
    diagnostics: () =>
      unless([MciaStatus.noEeprom, MciaStatus.pageRefused], () => half(diagnosticsAddress, 0, 0)),
  };
}
