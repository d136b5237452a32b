// One transfer on a cage's I2C bus, which firmware makes. Source: mstflint mtcr_ul/mtcr_cables.c.
import { hex } from './bits.js';
import { type ErrorCode, MftshError } from './errors.js';
import { MCIA, MCIA_DATA, MciaStatus } from './module-registers.js';
import { type FieldValues, decode, encode } from './register-layout.js';
import type { AccessRegisters } from './target.js';

export type MciaPlace = Partial<FieldValues<keyof typeof MCIA.fields>> & { readonly size: number };

export interface MciaReply {
  /** MCIA's own, which may tell of a failure though the register access succeeded. */
  readonly status: number;
  readonly bytes: Buffer;
}

const PROBLEMS: Partial<Record<number, [ErrorCode, string]>> = {
  [MciaStatus.noEeprom]: ['io', 'does not answer'],
  [MciaStatus.notSupported]: ['unsupported', 'is of a type that the device does not support'],
  [MciaStatus.notConnected]: ['no-device', 'is not plugged in'],
  [MciaStatus.typeInvalid]: ['unsupported', "is of a type that the board's configuration forbids"],
  [MciaStatus.i2cError]: ['io', 'cannot be read: firmware met an I2C error'],
  [MciaStatus.disabled]: ['unsupported', 'is disabled'],
};

/** What a status from the module's own address says about it. */
export function moduleFailure(module: string, status: number): MftshError {
  const [code, problem] = PROBLEMS[status] ?? ['io', `cannot be read: MCIA status ${hex(status)}`];
  return new MftshError(code, `${module} ${problem}`, { status });
}

/** How many bytes of data a transfer holds on this path. A MAD has room for less than a mailbox. */
export function mciaRoom(
  name: string,
  registers: AccessRegisters,
  firmwareTakes = MCIA_DATA.mostBytes,
): number {
  const room = Math.min(firmwareTakes, Math.max(0, registers.maxBytes() - MCIA_DATA.offset)) & ~3;
  if (room > 0) return room;
  throw new MftshError('unsupported', `${name} cannot be read: the mailbox has no room for MCIA`);
}

/** `area` is the whole data area of the request. */
export function accessMcia(
  registers: AccessRegisters,
  method: 'get' | 'set',
  place: MciaPlace,
  area: Uint8Array,
): MciaReply {
  const data = encode(MCIA, place, Buffer.concat([Buffer.alloc(MCIA_DATA.offset), area]));
  const reply = registers.access({ id: MCIA.id, method, data });
  const bytes = Buffer.from(reply.subarray(MCIA_DATA.offset, MCIA_DATA.offset + place.size));
  return { status: decode(MCIA, reply).status, bytes };
}
