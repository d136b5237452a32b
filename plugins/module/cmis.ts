// QSFP-DD, OSFP and later QSFP, in bank 0. Sources: facebook/fboss
// qsfp_service/module/cmis/CmisModule.cpp, and ethtool's cmis.h.
import {
  type Calibration,
  type Half,
  type Halves,
  alarmsOf,
  laneNumbers,
  noDiagnostics,
  withDbm,
} from './fields.js';
import type { Alarm, Decoded, Lane } from './report.js';

const LABEL = {
  vendor: 129,
  vendorOui: 145,
  partNumber: 148,
  revision: 164,
  serialNumber: 166,
  date: 182,
  connector: 203,
};
const FLAT_MEMORY = { offset: 2, bit: 7 };
const STATES = [null, 'low power', 'powering up', 'ready', 'powering down', 'fault'];
const TECHNOLOGY = { offset: 212, firstCopper: 0x0a, lastCopper: 0x0f };
const Page = { advertising: 0x01, thresholds: 0x02, lanes: 0x11 };
const THRESHOLDS = {
  temperatureC: 128,
  voltageV: 136,
  txPowerMw: 176,
  txBiasMa: 184,
  rxPowerMw: 192,
};
const MODULE_FLAGS = 9;
/** In the advertising page. The second also holds the bias multiplier, in bits 4:3. */
const [MODULE_MONITORS, LANE_MONITORS] = [159, 160];
const PER_LANE = {
  txBiasMa: { advertised: 0, flags: 143, readings: 170 },
  txPowerMw: { advertised: 1, flags: 139, readings: 154 },
  rxPowerMw: { advertised: 2, flags: 149, readings: 186 },
};
type LaneQuantity = keyof typeof PER_LANE;
const [TX_FAULT, TX_LOS, RX_LOS] = [135, 136, 147];
const LANES = 8;

function biasScale(advertising: Half): Calibration {
  const multiplier = [1, 2, 4][(advertising.byte(LANE_MONITORS) >> 3) & 3] ?? 1;
  return (quantity, raw) => (quantity === 'txBiasMa' ? raw * multiplier : raw);
}

function lanesOf(page: Half, advertising: Half | undefined): Lane[] {
  function reading(quantity: LaneQuantity, index: number): number | null {
    const { advertised, readings } = PER_LANE[quantity];
    // Without the advertising page, the unit of bias is unknown.
    const isGiven = advertising?.bit(LANE_MONITORS, advertised) ?? quantity !== 'txBiasMa';
    return isGiven
      ? page.measure(quantity, readings + 2 * index, advertising && biasScale(advertising))
      : null;
  }
  return laneNumbers(LANES).map((lane, index) =>
    withDbm({
      lane,
      txBiasMa: reading('txBiasMa', index),
      txPowerMw: reading('txPowerMw', index),
      rxPowerMw: reading('rxPowerMw', index),
      rxLos: page.bit(RX_LOS, index),
      txLos: page.bit(TX_LOS, index),
      txFault: page.bit(TX_FAULT, index),
    }),
  );
}

/** A byte for each level, with a bit for each lane. */
function laneAlarms(page: Half): Alarm[] {
  return (Object.keys(PER_LANE) as LaneQuantity[]).flatMap((quantity) =>
    laneNumbers(LANES).flatMap((lane) =>
      alarmsOf(quantity, lane, (level) => page.bit(PER_LANE[quantity].flags + level, lane - 1)),
    ),
  );
}

export function decodeCmis(memory: Halves): Decoded {
  const { lower } = memory;
  const identity = memory.identity();
  const label = identity.label(LABEL, 2);
  const cmis = {
    revision: `${lower.byte(1) >> 4}.${lower.byte(1) & 0xf}`,
    state: STATES[(lower.byte(3) >> 1) & 7] ?? null,
    firmwareVersion: lower.word(39) === 0 ? null : `${lower.byte(39)}.${lower.byte(40)}`,
  };
  const checksums = [identity.checksum('page 00h', 128, 222)];
  if (lower.bit(FLAT_MEMORY.offset, FLAT_MEMORY.bit)) {
    return { ...label, wavelengthNm: null, cmis, ...noDiagnostics(), checksums };
  }

  const [advertising, limits, lanes] = Object.values(Page).map((page) => memory.upper(page));
  if (advertising) checksums.push(advertising.checksum('page 01h', 130, 255));
  if (limits) checksums.push(limits.checksum('page 02h', 128, 255));
  const technology = identity.byte(TECHNOLOGY.offset);
  const isCopper = technology >= TECHNOLOGY.firstCopper && technology <= TECHNOLOGY.lastCopper;
  const monitors = (bit: number): boolean => advertising?.bit(MODULE_MONITORS, bit) ?? true;
  return {
    ...label,
    wavelengthNm: isCopper ? null : (advertising?.word(138) ?? 0) / 20 || null,
    cmis,
    temperatureC: monitors(0) ? lower.measure('temperatureC', 14) : null,
    voltageV: monitors(1) ? lower.measure('voltageV', 16) : null,
    lanes: lanes ? lanesOf(lanes, advertising) : [],
    thresholds:
      limits && advertising ? limits.thresholds(THRESHOLDS, biasScale(advertising)) : null,
    alarms: [
      ...alarmsOf('temperatureC', null, (level) => lower.bit(MODULE_FLAGS, level)),
      ...alarmsOf('voltageV', null, (level) => lower.bit(MODULE_FLAGS, 4 + level)),
      ...(lanes ? laneAlarms(lanes) : []),
    ],
    checksums,
  };
}
