// SFP. Sources: wobcom/go-ethtool eeprom/sff8472, and for calibration ethtool's sfpdiag.c.
import {
  type Calibration,
  type Half,
  type Halves,
  alarmsOf,
  noDiagnostics,
  withDbm,
} from './fields.js';
import { type Decoded, type Diagnostics, QUANTITIES } from './report.js';

const LABEL = {
  connector: 2,
  vendor: 20,
  vendorOui: 37,
  partNumber: 40,
  revision: 56,
  serialNumber: 68,
  date: 84,
};
const CABLE_TECHNOLOGY = { offset: 8, mask: 0x0c };
const MONITORING = { offset: 92, implemented: 6, external: 4 };
const HAS_FLAGS = { offset: 93, bit: 7 };
const THRESHOLDS = { temperatureC: 0, voltageV: 8, txBiasMa: 16, txPowerMw: 24, rxPowerMw: 32 };
const SLOPES = { txBiasMa: 76, txPowerMw: 80, temperatureC: 84, voltageV: 88 };
/** Five floats, from the fourth power down. */
const RX_POLYNOMIAL = [56, 60, 64, 68, 72];
const [STATUS, ALARMS, WARNINGS] = [110, 112, 116];

function externalCalibration({ bytes }: Half): Calibration {
  return (quantity, raw) => {
    if (quantity === 'rxPowerMw')
      return RX_POLYNOMIAL.reduce((sum, at) => sum * raw + bytes.readFloatBE(at), 0);
    const at = SLOPES[quantity];
    return (raw * bytes.readUInt16BE(at)) / 256 + bytes.readInt16BE(at + 2);
  };
}

function monitors(a0: Half, a2: Half): Diagnostics {
  const calibrate = a0.bit(MONITORING.offset, MONITORING.external)
    ? externalCalibration(a2)
    : undefined;
  // From the top bit down, each quantity has a high flag and a low flag.
  const alarms = QUANTITIES.flatMap((quantity, index) =>
    alarmsOf(quantity, index < 2 ? null : 1, (level) => {
      const flags = a2.word(level < 2 ? ALARMS : WARNINGS);
      return ((flags >> (15 - 2 * index - (level & 1))) & 1) === 1;
    }),
  );
  const lane = withDbm({
    lane: 1,
    txBiasMa: a2.measure('txBiasMa', 100, calibrate),
    txPowerMw: a2.measure('txPowerMw', 102, calibrate),
    rxPowerMw: a2.measure('rxPowerMw', 104, calibrate),
    rxLos: a2.bit(STATUS, 1),
    txLos: null,
    txFault: a2.bit(STATUS, 2),
  });
  return {
    temperatureC: a2.measure('temperatureC', 96, calibrate),
    voltageV: a2.measure('voltageV', 98, calibrate),
    lanes: [lane],
    thresholds: a2.thresholds(THRESHOLDS, calibrate),
    alarms: a0.bit(HAS_FLAGS.offset, HAS_FLAGS.bit) ? alarms : [],
  };
}

export function decodeSfp(memory: Halves): Decoded {
  const a0 = memory.lower;
  const a2 = a0.bit(MONITORING.offset, MONITORING.implemented) ? memory.diagnostics() : undefined;
  const isCable = (a0.byte(CABLE_TECHNOLOGY.offset) & CABLE_TECHNOLOGY.mask) !== 0;
  return {
    ...a0.label(LABEL, 4),
    wavelengthNm: isCable ? null : a0.word(60) || null,
    cmis: null,
    ...(a2 ? monitors(a0, a2) : noDiagnostics()),
    checksums: [
      a0.checksum('base', 0, 63),
      a0.checksum('extended', 64, 95),
      ...(a2 ? [a2.checksum('diagnostics', 0, 95)] : []),
    ],
  };
}
