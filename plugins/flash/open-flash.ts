import {
  type Context,
  FLASH_GATEWAY_LAYOUTS,
  MftshError,
  extract,
  hex,
  read,
} from '../contract/index.js';
import { FirmwareRoute } from './firmware-route.js';
import { GatewayRoute, THREE_BYTE_REACH } from './gateway-route.js';
import { identifyPart } from './parts.js';
import type { FlashRoute } from './route.js';

export interface FlashInfo {
  readonly type: string;
  readonly jedecId: number;
  readonly sizeBytes: number;
  readonly banks: number;
  readonly bankBytes: number;
  readonly sectorBytes: number;
  readonly route: FlashRoute['name'];
}

/** Such firmware fetches its own code from the flash, and may hang if we take the gateway. */
function firmwareNeedsFlash(context: Context): boolean {
  const { chip, recovery } = context.identity();
  const fields = chip.flash.cacheReplacement;
  if (fields === 'never') return false;
  if (fields === 'unknown') return !recovery;
  const dwords = context.need('cr').run(fields.map(({ address }) => read(address)));
  return fields.some(({ bit, width }, index) => extract(dwords[index] ?? 0, bit, width) !== 0);
}

function chooseRoute(context: Context): FlashRoute {
  const { chip } = context.identity();
  if (firmwareNeedsFlash(context)) return new FirmwareRoute(context.need('registers'));
  if (chip.flash.layout === null) {
    const message = `no public source describes the flash gateway of ${chip.name} in full`;
    throw new MftshError('no-public-mechanism', message, {
      hint: 'Its flash can be read while firmware runs.',
    });
  }
  const layout = FLASH_GATEWAY_LAYOUTS[chip.flash.layout];
  return new GatewayRoute(context.device.name, context.need('cr'), chip, layout);
}

/** The route is chosen afresh each time, since firmware may have started or stopped. */
export function openFlash(context: Context): { route: FlashRoute; info: FlashInfo } {
  const route = chooseRoute(context);
  const ids = route.probe();
  const [jedecId] = ids;
  if (jedecId === undefined) {
    throw new MftshError('no-device', `no flash chip answers on ${context.device.name}`, {
      hint: 'If the flash-disable jumper is fitted, remove it now that the card has booted.',
    });
  }
  if (ids.some((id) => id !== jedecId)) {
    const seen = ids.map((id) => hex(id, 6)).join(', ');
    throw new MftshError('unsupported', `the flash banks are different parts: ${seen}`);
  }
  const { type, bytes, sectorBytes } = identifyPart(jedecId);
  const { fourByteAddresses } = context.identity().chip.flash;
  const bankBytes = fourByteAddresses ? bytes : Math.min(bytes, THREE_BYTE_REACH);
  const banks = ids.length;
  const sizeBytes = banks * bankBytes;
  return {
    route,
    info: { type, jedecId, sizeBytes, banks, bankBytes, sectorBytes, route: route.name },
  };
}
