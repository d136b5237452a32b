import {
  type Context,
  FLASH_GATEWAY_LAYOUTS,
  type FlashPart,
  MftshError,
  extract,
  hex,
  identifyPart,
  partNamed,
  read,
} from '../../contract/index.js';
import type { RouteOptions } from '../options.js';
import { checkUnlocked } from '../secure-host.js';
import { FirmwareRoute } from './firmware-route.js';
import { Flash } from './flash.js';
import { GatewayRoute, THREE_BYTE_REACH } from './gateway-route.js';
import type { FlashRoute } from './route.js';

/** Source: mstflint mflash/mflash_access_layer.c. */
const LARGEST_BLOCK_BYTES = { inBand: 32, connectX3: 256, other: 128 };

/** Such firmware fetches its own code from the flash, and may hang if we take the gateway. */
export function firmwareNeedsFlash(context: Context): boolean {
  const { chip, recovery } = context.identity();
  const fields = chip.flash.cacheReplacement;
  if (!context.offers('cr') && context.offers('registers')) return true;
  if (fields === 'never') return false;
  if (fields === 'unknown') return !recovery;
  const dwords = context.need('cr').run(fields.map(({ address }) => read(address)));
  return fields.some(({ bit, width }, index) => extract(dwords[index] ?? 0, bit, width) !== 0);
}

function throughFirmware(context: Context): FirmwareRoute {
  const { chip, recovery } = context.identity();
  if (!context.offers('registers') && chip.commands === null && !recovery) {
    throw new MftshError(
      'no-public-mechanism',
      `the firmware of ${context.device.name} runs from its flash, and cannot be asked for it this way`,
      {
        hint: 'Go in-band, or pass -override_cache_replacement, which may hang the firmware.',
      },
    );
  }
  const registers = context.need('registers');
  checkUnlocked(context);
  const kind = context.offers('fabricNode')
    ? 'inBand'
    : chip.commands === 'toolsHcr'
      ? 'connectX3'
      : 'other';
  return new FirmwareRoute(registers, LARGEST_BLOCK_BYTES[kind]);
}

function chooseRoute(
  context: Context,
  { overrideCacheReplacement, useFirmware }: RouteOptions,
): FlashRoute {
  const { chip, recovery } = context.identity();
  if (useFirmware && overrideCacheReplacement) {
    throw new MftshError(
      'bad-argument',
      'one option asks for the flash gateway, and another for firmware',
    );
  }
  if (useFirmware || (!overrideCacheReplacement && firmwareNeedsFlash(context)))
    return throughFirmware(context);
  if (chip.flash.layout === null) {
    const message = `no public source describes the flash gateway of ${chip.name} in full`;
    throw new MftshError('no-public-mechanism', message, {
      hint: 'Its flash can be read while firmware runs.',
    });
  }
  const route = new GatewayRoute(
    context.device.name,
    context.need('cr'),
    chip,
    FLASH_GATEWAY_LAYOUTS[chip.flash.layout],
  );
  if (overrideCacheReplacement && chip.flash.cacheReplacement !== 'never') {
    context.authorize('flash', 'taking the flash from running firmware');
    route.overrideCacheReplacement();
  }
  if (recovery) route.releaseHoldPin();
  return route;
}

function detect(
  context: Context,
  route: FlashRoute,
  most: number | undefined,
): [FlashPart, banks: number] {
  const ids = route.probe(most);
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
  const part = identifyPart(jedecId);
  return [route instanceof FirmwareRoute ? route.asOffered(part) : part, ids.length];
}

/** The route is chosen afresh each time, since firmware may have started or stopped. */
export function openFlash(context: Context, options: RouteOptions = {}): Flash {
  const { flash } = context.identity().chip;
  const { flashType, flashBytes } = options;
  if ((flashType === undefined) !== (flashBytes === undefined)) {
    throw new MftshError('bad-argument', 'flashType and flashBytes go together');
  }
  const named = flashType === undefined ? undefined : partNamed(flashType, flashBytes ?? 0);
  const selects = 2 ** FLASH_GATEWAY_LAYOUTS[flash.layout ?? 'A'].bank.width;
  if ((options.banks ?? 0) > selects)
    throw new MftshError('bad-argument', `this chip has only ${selects} chip selects`);
  const route = chooseRoute(context, options);
  const [part, banks] = named ? [named, options.banks ?? 1] : detect(context, route, options.banks);
  if (named && route instanceof GatewayRoute) route.selectBanks(banks);
  return new Flash(
    context,
    route,
    part,
    banks,
    flash.fourByteAddresses ? part.bytes : Math.min(part.bytes, THREE_BYTE_REACH),
  );
}
