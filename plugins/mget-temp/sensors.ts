// Which sensor has which index. Source: register MTMP, and mstflint dev_mgt/therm_fw.c.
import {
  type AccessRegisters,
  type Context,
  MGPIR,
  MTCAP,
  MTMP,
  MftshError,
  PMLP,
  RegisterStatus,
  type SensorReading,
  getRegister,
  isRefusal,
  toBytes,
  unlessRefused,
} from '../contract/index.js';

export interface Sensor extends SensorReading {
  readonly kind: 'chip' | 'diode' | 'board' | 'module';
  readonly index: number | null;
}

const DEGREES_PER_UNIT = 0.125;
/** Sensor 0 is the hottest diode on the chip. */
const HOTTEST_DIODE = 0;
const FIRST_MODULE = 64;
/** What the vendor tries when firmware gives no count. */
const MOST_DIODES = 160;
const ADAPTER_PORTS = [1, 2];

const celsius = (raw: number): number => ((raw << 16) >> 16) * DEGREES_PER_UNIT;
const upTo = (count: number): number[] => Array.from({ length: count }, (_, index) => index);

function readSensor(registers: AccessRegisters, kind: Sensor['kind'], index: number): Sensor {
  const sensor_index = kind === 'module' ? FIRST_MODULE + index : index;
  const reply = getRegister(registers, MTMP, { sensor_index, i: Number(kind === 'diode') });
  const ownName = toBytes([reply.sensor_name_hi, reply.sensor_name_lo])
    .toString('latin1')
    .replace(/\0.*/s, '')
    .trim();
  // A module with no sensor reads 0, and so does a peak or a threshold that is not kept.
  const isMissing = kind === 'module' && reply.temperature === 0;
  const unlessZero = (raw: number): number | null => (isMissing || raw === 0 ? null : celsius(raw));
  return {
    name: ownName || (kind === 'chip' ? 'asic' : `${kind}${index}`),
    kind,
    index,
    temperatureC: isMissing ? null : celsius(reply.temperature),
    peakC: unlessZero(reply.max_temperature),
    thresholdC: unlessZero(reply.temperature_threshold_hi),
  };
}

function moduleNumbers(context: Context, registers: AccessRegisters): number[] {
  if (context.identity().chip.kind !== 'adapter')
    return upTo(unlessRefused(() => getRegister(registers, MGPIR))?.num_of_modules ?? 0);
  const ofPort = (local_port: number): number[] => {
    const lanes = unlessRefused(() => getRegister(registers, PMLP, { local_port }));
    return lanes?.width ? [lanes.module_0] : [];
  };
  return [...new Set(ADAPTER_PORTS.flatMap(ofPort))];
}

function fromHwmon(context: Context): Sensor[] {
  return context
    .need('hwmon')
    .read()
    .map(({ name, ...reading }, position): Sensor => {
      const kind = /^module/i.test(name) ? 'module' : position === 0 ? 'chip' : 'board';
      const isMissing = kind === 'module' && reading.temperatureC === 0;
      return {
        name,
        kind,
        index: null,
        ...reading,
        ...(isMissing && { temperatureC: null, peakC: null }),
      };
    });
}

const usesHwmon = (context: Context): boolean =>
  !context.offers('registers') && context.offers('hwmon');

export function chipSensor(context: Context): Sensor {
  const supplied = context.backend('thermalSensor');
  if (supplied)
    return {
      name: 'asic',
      kind: 'chip',
      index: HOTTEST_DIODE,
      temperatureC: supplied(context),
      peakC: null,
      thresholdC: null,
    };
  const [ofDriver] = usesHwmon(context) ? fromHwmon(context) : [];
  if (ofDriver?.kind === 'chip') return ofDriver;
  try {
    return readSensor(context.need('registers'), 'chip', HOTTEST_DIODE);
  } catch (cause) {
    if (!isRefusal(cause, RegisterStatus.unsupportedRegister)) throw cause;
    const problem = `it refuses MTMP, and no other public mechanism reads a ${context.identity().chip.name} diode`;
    throw new MftshError('no-public-mechanism', `${context.device.name}: ${problem}`, {
      hint: "The host's BMC may have a sensor near the card, and a plugin can supply the mechanism.",
      cause,
    });
  }
}

export function allSensors(context: Context): Sensor[] {
  if (context.backend('thermalSensor')) return [chipSensor(context)];
  if (usesHwmon(context)) return fromHwmon(context);
  const chip = chipSensor(context);
  const registers = context.need('registers');
  const counts = unlessRefused(() => getRegister(registers, MTCAP));
  const map = (BigInt(counts?.sensor_map_hi ?? 0) << 32n) | BigInt(counts?.sensor_map_lo ?? 0);
  const read = (kind: Sensor['kind'], indexes: number[]): Sensor[] =>
    indexes.flatMap((index) => unlessRefused(() => readSensor(registers, kind, index)) ?? []);
  return [
    chip,
    ...read('diode', upTo(counts?.internal_sensor_count ?? MOST_DIODES)),
    ...read(
      'board',
      upTo(FIRST_MODULE).filter((index) => index !== HOTTEST_DIODE && (map >> BigInt(index)) & 1n),
    ),
    ...read('module', moduleNumbers(context, registers)),
  ];
}
