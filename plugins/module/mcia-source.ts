// A module through firmware, which does the paging. Source: mstflint mtcr_ul/mtcr_cables.c.
import {
  type AccessRegisters,
  type ErrorCode,
  MCIA,
  MCIA_DATA,
  MODULE_MEMORY,
  MciaStatus,
  MftshError,
  RegisterStatus,
  decode,
  encode,
  hasCode,
  hex,
  isRefusal,
} from '../contract/index.js';
import type { ModuleSource } from './report.js';

const { address, diagnosticsAddress, pageBytes } = MODULE_MEMORY;
const PROBLEMS: Partial<Record<number, [ErrorCode, string]>> = {
  [MciaStatus.noEeprom]: ['io', 'does not answer'],
  [MciaStatus.notSupported]: ['unsupported', 'is of a type that the device does not support'],
  [MciaStatus.notConnected]: ['no-device', 'is not plugged in'],
  [MciaStatus.typeInvalid]: ['unsupported', "is of a type that the board's configuration forbids"],
  [MciaStatus.i2cError]: ['io', 'cannot be read: firmware met an I2C error'],
  [MciaStatus.disabled]: ['unsupported', 'is disabled'],
};

function unless(statuses: readonly (number | null)[], work: () => Buffer): Buffer | undefined {
  try {
    return work();
  } catch (error) {
    if (hasCode(error, 'io') && statuses.includes(error.status)) return undefined;
    throw error;
  }
}

export function mciaSource(name: string, registers: AccessRegisters, module: number): ModuleSource {
  // A MAD has room for less.
  const most =
    Math.min(MCIA_DATA.mostBytes, Math.max(0, registers.maxBytes() - MCIA_DATA.offset)) & ~3;
  if (most === 0)
    throw new MftshError('unsupported', `${name} cannot be read: the mailbox has no room for MCIA`);

  function ask(data: Buffer): Buffer {
    try {
      return registers.access({ id: MCIA.id, method: 'get', data });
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
    const bytes = Buffer.alloc(pageBytes);
    for (let done = 0; done < pageBytes; done += most) {
      const size = Math.min(most, pageBytes - done);
      const place = {
        module,
        i2c_device_address: part,
        page_number: page,
        device_address: first + done,
        size,
      };
      const reply = ask(encode(MCIA, place, Buffer.alloc(MCIA_DATA.offset + most)));
      const { status } = decode(MCIA, reply);
      if (status !== MciaStatus.good) {
        const [code, problem] = PROBLEMS[status] ?? [
          'io',
          `cannot be read: MCIA status ${hex(status)}`,
        ];
        throw new MftshError(code, `${name} ${problem}`, { status });
      }
      reply.copy(bytes, done, MCIA_DATA.offset, MCIA_DATA.offset + size);
    }
    return bytes;
  }

  return {
    lower: () => half(address, 0, 0),
    upper: (page) => unless([MciaStatus.pageRefused], () => half(address, page, pageBytes)),
    diagnostics: () =>
      unless([MciaStatus.noEeprom, MciaStatus.pageRefused], () => half(diagnosticsAddress, 0, 0)),
  };
}
