// QSFP. Source: facebook/fboss qsfp_service/module/sff/SffModule.cpp.
import { type Halves, alarmsOf, laneNumbers, noDiagnostics, withDbm } from './fields.js';
import type { Alarm, Decoded, Diagnostics, Quantity } from './report.js';

const LABEL = {
  connector: 130,
  vendor: 148,
  vendorOui: 165,
  partNumber: 168,
  revision: 184,
  serialNumber: 196,
  date: 212,
};
const FLAT_MEMORY = { offset: 2, bit: 2 };
/** In the top four bits. Copper uses the wavelength's bytes for attenuation. */
const TECHNOLOGY = { offset: 147, firstCopper: 0xa };
const THRESHOLD_PAGE = 3;
const THRESHOLDS = {
  temperatureC: 128,
  voltageV: 144,
  rxPowerMw: 176,
  txBiasMa: 184,
  txPowerMw: 192,
};
const FLAGS = { temperatureC: 6, voltageV: 7, rxPowerMw: 9, txBiasMa: 11, txPowerMw: 13 };
const MONITORS = { first: 22, end: 58 };
const [LOSS_OF_SIGNAL, TX_FAULT] = [3, 4];
const LANES = 4;

function monitors(memory: Halves): Diagnostics {
  const { lower } = memory;
  // A cable without sensors reads 0 throughout.
  if (lower.bytes.subarray(MONITORS.first, MONITORS.end).every((byte) => byte === 0))
    return noDiagnostics();
  const isFlat = lower.bit(FLAT_MEMORY.offset, FLAT_MEMORY.bit);
  // Four bits each, from the top down.
  const flagged = (quantity: Quantity, lane: number | null): Alarm[] =>
    alarmsOf(quantity, lane, (level) => {
      const place = 4 * ((lane ?? 1) - 1) + level;
      return lower.bit(FLAGS[quantity] + (place >> 3), 7 - (place & 7));
    });
  const perLane = ['txBiasMa', 'txPowerMw', 'rxPowerMw'] as const;
  return {
    temperatureC: lower.measure('temperatureC', 22),
    voltageV: lower.measure('voltageV', 26) || null,
    lanes: laneNumbers(LANES).map((lane, index) =>
      withDbm({
        lane,
        txBiasMa: lower.measure('txBiasMa', 42 + 2 * index),
        txPowerMw: lower.measure('txPowerMw', 50 + 2 * index),
        rxPowerMw: lower.measure('rxPowerMw', 34 + 2 * index),
        rxLos: lower.bit(LOSS_OF_SIGNAL, index),
        txLos: lower.bit(LOSS_OF_SIGNAL, LANES + index),
        txFault: lower.bit(TX_FAULT, index),
      }),
    ),
    thresholds: isFlat ? null : (memory.upper(THRESHOLD_PAGE)?.thresholds(THRESHOLDS) ?? null),
    alarms: [
      ...flagged('temperatureC', null),
      ...flagged('voltageV', null),
      ...perLane.flatMap((quantity) =>
        laneNumbers(LANES).flatMap((lane) => flagged(quantity, lane)),
      ),
    ],
  };
}

export function decodeQsfp(memory: Halves): Decoded {
  const identity = memory.identity();
  const isCopper = identity.byte(TECHNOLOGY.offset) >> 4 >= TECHNOLOGY.firstCopper;
  return {
    ...identity.label(LABEL, 2),
    wavelengthNm: isCopper ? null : identity.word(186) / 20 || null,
    cmis: null,
    ...monitors(memory),
    checksums: [identity.checksum('base', 128, 191), identity.checksum('extended', 192, 223)],
  };
}
