// A user's read or write on a cage's bus, and the checks that go before it.
import { type Context, MODULE_MEMORY, MftshError, hex } from '../contract/index.js';
import {
  type Answer,
  FIRMWARE_HABITS,
  type ModuleAnswers,
  UNFILLED,
  hasBytes,
  isBlank,
  isEcho,
  isModuleAddress,
  judge,
  misleads,
} from './cage-answers.js';
import { CageBus, type Place } from './cage-bus.js';
import type { CageChoice } from './cage-choice.js';

export interface CageOptions extends CageChoice, Pick<Place, 'page' | 'bank'> {
  readonly offsetBytes?: number | undefined;
}

const { address: OWN_ADDRESS, pageBytes } = MODULE_MEMORY;
/** Any would do that are far apart, odd and even. The fourth stands in for one that is asked for. */
const UNRELATED_ADDRESSES = [0x12, 0x2b, 0x3c, 0x6e];

function refuse(problem: string, hint?: string): never {
  throw new MftshError('bad-argument', `on a cage's bus, ${problem}`, { hint });
}

function placeOf(address: number, offset: number, length: number, options: CageOptions): Place {
  const { offsetBytes = 1, page, bank } = options;
  if (offsetBytes !== 1) refuse(`firmware sends an offset of 1 byte, not ${offsetBytes}`);
  if (offset + length > 2 * pageBytes)
    refuse(`offsets end at 0xff, and this transfer would end at ${hex(offset + length - 1)}`);
  if (page || bank) {
    // Firmware turns a page by writing to the part.
    if (!isModuleAddress(address)) refuse('only 0x50 and 0x51 have pages and banks');
    if (offset + length <= pageBytes)
      refuse('a page is at offsets 0x80 to 0xff', 'Add 0x80 to a place within the page.');
  }
  return { address, offset, page, bank };
}

function notTrusted(bus: CageBus, address: number, why: string): MftshError {
  const message = `${bus.name}: ${hex(address, 2)} cannot be trusted: ${why}`;
  return new MftshError('address-ignored', message, {
    hint: 'Only probes were sent, since the transfer might have gone to another part, or to none.',
  });
}

function checkFirmware(bus: CageBus, address: number, module: ModuleAnswers): void {
  const chosen = UNRELATED_ADDRESSES.filter((each) => each !== address).slice(0, 3);
  const addressing = judge(new Map(chosen.map((each) => [each, bus.probe(each)])), module);
  if (misleads(addressing))
    throw notTrusted(bus, address, `firmware ${FIRMWARE_HABITS[addressing] ?? ''}`);
}

function bytesOf(bus: CageBus, address: number, answer: Answer): Buffer {
  if (hasBytes(answer)) return answer;
  if (answer === 'silent') throw bus.noAnswer(address);
  throw new MftshError('unsupported', `${bus.name}: firmware refuses address ${hex(address, 2)}`, {
    hint: 'A part may be there all the same, out of reach.',
  });
}

/** Throws unless a part of its own answers there. Otherwise a write could land in the module. */
function checkAddress(bus: CageBus, address: number): void {
  const module = bus.probeModule();
  if (isModuleAddress(address)) {
    const isOwn = address === OWN_ADDRESS;
    const bytes = isOwn ? module.own : bytesOf(bus, address, module.diagnostics);
    if (isBlank(bytes) || (!isOwn && isEcho(address, bytes, module)))
      checkFirmware(bus, address, module);
    return;
  }
  checkFirmware(bus, address, module);
  const bytes = bytesOf(bus, address, bus.probe(address));
  if (bytes.equals(UNFILLED)) throw notTrusted(bus, address, 'firmware gave no bytes from it');
  if (isEcho(address, bytes, module))
    throw notTrusted(bus, address, "it starts with the module's own bytes, and may be an alias");
}

export function readCage(
  context: Context,
  address: number,
  offset: number,
  length: number,
  options: CageOptions,
): Buffer {
  const place = placeOf(address, offset, length, options);
  const bus = new CageBus(context, options);
  checkAddress(bus, address);
  return bus.read(place, length);
}

export function writeCage(
  context: Context,
  address: number,
  offset: number,
  bytes: Uint8Array,
  options: CageOptions,
): void {
  if (bytes.length === 0) refuse('a write needs at least one byte');
  const place = placeOf(address, offset, bytes.length, options);
  if (offset < pageBytes && offset + bytes.length > pageBytes)
    refuse('a write cannot cross from offset 0x7f to 0x80', 'Write each half by itself.');
  const bus = new CageBus(context, options);
  checkAddress(bus, address);
  bus.write(place, bytes);
}
