// Firmware's access to the modules.
import { MCIA, MCIA_DATA, MODULE_MEMORY, MciaStatus } from '../../core/module-registers.js';
import { RegisterStatus } from '../../core/register-framing.js';
import { decode, encode } from '../../core/register-layout.js';
import type { CardParts, RegisterHandlers } from './parts.js';

const { ok, badParameter, lengthTooSmall } = RegisterStatus;
const { address, diagnosticsAddress, pageBytes } = MODULE_MEMORY;

export function moduleHandlers({ modules, referee }: CardParts): RegisterHandlers {
  function get(data: Buffer): number {
    const request = decode(MCIA, data);
    const { device_address: offset, i2c_device_address: part, size } = request;
    const memory = request.slot_index === 0 ? modules[request.module] : undefined;
    if (memory === undefined || size > MCIA_DATA.mostBytes || offset >= 2 * pageBytes)
      return badParameter;
    if (data.length < MCIA_DATA.offset + size) return lengthTooSmall;
    const start = offset % pageBytes;
    if (!referee.expect(start + size <= pageBytes, 'an MCIA read crossed a page'))
      return badParameter;
    const answer = (status: number): number => (encode(MCIA, { status }, data), ok);
    data.fill(0, MCIA_DATA.offset);
    if (memory === null) return answer(MciaStatus.notConnected);
    const lower = { [address]: memory.lower, [diagnosticsAddress]: memory.diagnostics }[part];
    if (!lower) return answer(MciaStatus.noEeprom);
    const hasUpper = part === address && request.bank_number === 0;
    const upper = hasUpper ? memory.pages.get(request.page_number) : undefined;
    const half = offset < pageBytes ? lower : upper;
    if (!half) return answer(MciaStatus.pageRefused);
    half.copy(data, MCIA_DATA.offset, start, start + size);
    return answer(MciaStatus.good);
  }
  return new Map([[MCIA.id, { leastBytes: MCIA_DATA.offset, get }]]);
}
