// Firmware's access to the cages. The `mcia` option chooses what it does with an I2C address.
import {
  MCIA,
  MCIA_DATA,
  MODULE_MEMORY,
  MciaStatus,
  ModuleState,
  PMAOS,
  PMAOS_BUS_STUCK,
  PMAOS_DISABLED,
} from '../../core/module-registers.js';
import { RegisterStatus } from '../../core/register-framing.js';
import { type FieldValues, decode, encode } from '../../core/register-layout.js';
import type { MciaHabit } from '../spec.js';
import { CONNECTX_7, type ModuleMemory, answers } from './modules.js';
import type { CardParts, RegisterHandler, RegisterHandlers } from './parts.js';

type Request = FieldValues<keyof typeof MCIA.fields>;

const { ok, busy, badParameter, lengthTooSmall } = RegisterStatus;
const { address, diagnosticsAddress, pageBytes } = MODULE_MEMORY;
/** The flags that a read clears come after these. */
const HARMLESS_BYTES = 2;
const ENABLED = 1;
const TOO_HOT = 6;
/** What firmware that hides a failure leaves in the data. Null is what the host put there. */
const HIDDEN_AS: Partial<Record<MciaHabit, number | null>> = {
  zeros: 0,
  ones: 0xff,
  unfilled: null,
};

export const takesLongTransfers = ({ board }: CardParts): boolean =>
  board.hardwareId === CONNECTX_7;

/** The address that goes on the wire. */
function addressSent(habit: MciaHabit, asked: number): number {
  if (habit === 'ignore') return address;
  return habit === 'low-bit' ? address | (asked & 1) : asked;
}

/** The 128 bytes that the request is in, or else a status. */
function halfAt(memory: ModuleMemory, part: number, request: Request): Buffer | number {
  const { device_address: offset, page_number: page, bank_number: bank } = request;
  if (!answers(memory)) return MciaStatus.noEeprom;
  if (part === address || memory.aliases?.includes(part)) {
    if (offset < pageBytes) return memory.lower;
    return (bank === 0 ? memory.pages.get(page) : undefined) ?? MciaStatus.pageRefused;
  }
  const flat = part === diagnosticsAddress ? memory.diagnostics : memory.parts?.get(part);
  if (!flat) return MciaStatus.noEeprom;
  if (offset < pageBytes) return flat;
  const hasUpper = flat.length > pageBytes && page === 0 && bank === 0;
  return hasUpper ? flat.subarray(pageBytes) : MciaStatus.pageRefused;
}

function transfers(parts: CardParts): RegisterHandler {
  const { modules, referee, spec } = parts;
  const habit = spec.mcia;
  const mostBytes = takesLongTransfers(parts) ? MCIA_DATA.longBytes : MCIA_DATA.mostBytes;

  /** Gives MCIA's own status. */
  function move(writes: boolean, memory: ModuleMemory, request: Request, bytes: Buffer): number {
    const { device_address: offset, i2c_device_address: asked } = request;
    if (memory.trouble === 'disabled') return MciaStatus.disabled;
    if (memory.trouble === 'stuck') return MciaStatus.i2cError;
    const part = addressSent(habit, asked);
    const half = halfAt(memory, part, request);
    if (typeof half === 'number') {
      if (half !== MciaStatus.noEeprom) return half;
      const filler = HIDDEN_AS[habit];
      if (filler === undefined) return habit === 'i2c-error' ? MciaStatus.i2cError : half;
      if (filler !== null && !writes) bytes.fill(filler);
      return MciaStatus.good;
    }
    referee.expect(
      (part === asked && !memory.aliases?.includes(part)) ||
        (!writes && offset + bytes.length <= HARMLESS_BYTES),
      'an MCIA transfer that was meant for another address reached the module',
    );
    const start = offset % pageBytes;
    if (writes) half.set(bytes, start);
    else half.copy(bytes, 0, start);
    return MciaStatus.good;
  }

  function transfer(writes: boolean, data: Buffer): number {
    const request = decode(MCIA, data);
    const { device_address: offset, i2c_device_address: asked, size } = request;
    const memory = request.slot_index === 0 ? modules[request.module] : undefined;
    if (memory === undefined || size > mostBytes || offset >= 2 * pageBytes) return badParameter;
    if (data.length < MCIA_DATA.offset + size) return lengthTooSmall;
    if (
      !referee.expect((offset % pageBytes) + size <= pageBytes, 'an MCIA transfer crossed a page')
    )
      return badParameter;
    const answer = (status: number): number => (encode(MCIA, { status }, data), ok);
    if (memory === null) return answer(MciaStatus.notConnected);
    if (asked !== address && asked !== diagnosticsAddress) {
      referee.expect(request.page_number === 0, 'MCIA turned the page of a part that has none');
      if (habit === 'busy') return busy;
      if (habit === 'bad-parameter') return badParameter;
      if (habit === 'no-answer') return answer(MciaStatus.noEeprom);
    }
    const bytes = data.subarray(MCIA_DATA.offset, MCIA_DATA.offset + size);
    if (!writes) data.fill(0, MCIA_DATA.offset + (habit === 'unfilled' ? size : 0));
    return answer(move(writes, memory, request, bytes));
  }

  return {
    leastBytes: MCIA_DATA.offset,
    get: (data) => transfer(false, data),
    set: (data) => transfer(true, data),
  };
}

function cageState({ modules }: CardParts): RegisterHandler {
  const { plugged, unplugged, failed } = ModuleState;
  const troubles = {
    // The state is left at one that a careless reader would believe.
    disabled: { admin_status: PMAOS_DISABLED, oper_status: unplugged },
    stuck: { oper_status: failed, error_type: PMAOS_BUS_STUCK },
    hot: { oper_status: failed, error_type: TOO_HOT },
    mute: {},
  };
  return {
    leastBytes: PMAOS.bytes,
    get(data) {
      const { module, slot_index } = decode(PMAOS, data);
      const memory = slot_index === 0 ? modules[module] : undefined;
      if (memory === undefined) return badParameter;
      const usual = { module, admin_status: ENABLED, oper_status: memory ? plugged : unplugged };
      encode(PMAOS, { ...usual, ...(memory?.trouble && troubles[memory.trouble]) }, data.fill(0));
      return ok;
    },
  };
}

export function moduleHandlers(parts: CardParts): RegisterHandlers {
  const handlers: RegisterHandlers = new Map([[MCIA.id, transfers(parts)]]);
  return parts.spec.faults.has('no-cage-state')
    ? handlers
    : handlers.set(PMAOS.id, cageState(parts));
}
