// Temperature sensors: the chip, its diodes, a board sensor on a switch, and a module on each port.
import { RegisterStatus } from '../../core/register-framing.js';
import { decode, encode } from '../../core/register-layout.js';
import { MGPIR, MTCAP, MTMP } from '../../core/registers.js';
import { PORTS } from './link.js';
import type { CardParts, RegisterHandler, RegisterHandlers } from './parts.js';
import { Message } from './trace-strings.js';
import type { Tracer } from './tracer.js';

const { ok, badParameter } = RegisterStatus;
const FIRST_MODULE = 64;
/** How far below the hottest each diode is. Null is one that firmware does not offer. */
const DIODES = [0, 1.5, null, 3.125];
const eighths = (celsius: number): number => Math.round(celsius * 8) & 0xffff;

function temperatures({ spec }: CardParts, tracer: Tracer): RegisterHandler {
  const thresholds = new Map<
    number,
    { temperature_threshold_hi: number; temperature_threshold_lo: number }
  >();

  /** Null is a passive cable, which reads 0. */
  function sensor(
    index: number,
    isDiode: boolean,
  ): { name: string; celsius: number | null } | undefined {
    const wobble = spec.faults.has('restless') ? 2 * Math.sin(performance.now() / 1500) : 0;
    const hottest = spec.celsius + wobble;
    const below = DIODES[index];
    if (isDiode)
      return typeof below === 'number'
        ? { name: `diode${index}`, celsius: hottest - below }
        : undefined;
    if (index === 0) return { name: 'asic', celsius: hottest };
    if (index === 1 && spec.chip.kind === 'switch') return { name: 'ambient', celsius: 28.5 };
    if (index === FIRST_MODULE) return { name: '', celsius: 38.25 };
    return index === FIRST_MODULE + 1 ? { name: '', celsius: null } : undefined;
  }

  return {
    leastBytes: MTMP.bytes,
    get(data) {
      const { sensor_index, slot_index, i } = decode(MTMP, data);
      const found = slot_index === 0 ? sensor(sensor_index, i === 1) : undefined;
      if (!found) return badParameter;
      tracer.log(Message.sensorRead, sensor_index);
      encode(MTMP, { sensor_index, i }, data.fill(0)).write(
        found.name,
        MTMP.fields.sensor_name_hi[0],
      );
      if (found.celsius === null) return ok;
      const limit = sensor_index < FIRST_MODULE ? 105 : 70;
      const fields = {
        temperature: eighths(found.celsius),
        max_temperature: eighths(found.celsius + 6),
        temperature_threshold_hi: eighths(limit),
        temperature_threshold_lo: eighths(limit - 10),
        ...(i === 0 && thresholds.get(sensor_index)),
      };
      encode(MTMP, fields, data);
      return ok;
    },
    set(data) {
      const { sensor_index, i, temperature_threshold_hi, temperature_threshold_lo } = decode(
        MTMP,
        data,
      );
      if (i === 1 || !sensor(sensor_index, false)) return badParameter;
      thresholds.set(sensor_index, { temperature_threshold_hi, temperature_threshold_lo });
      return ok;
    },
  };
}

export function sensorHandlers(parts: CardParts, tracer: Tracer): RegisterHandlers {
  const isSwitch = parts.spec.chip.kind === 'switch';
  const counts = {
    sensor_count: isSwitch ? 2 : 1,
    sensor_map_lo: isSwitch ? 3 : 1,
    internal_sensor_count: DIODES.length,
  };
  const handlers: RegisterHandlers = new Map([
    [MTMP.id, temperatures(parts, tracer)],
    [
      MTCAP.id,
      { leastBytes: MTCAP.bytes, get: (data) => (encode(MTCAP, counts, data.fill(0)), ok) },
    ],
  ]);
  const modules = (data: Buffer): number => (
    encode(MGPIR, { num_of_modules: PORTS.length }, data.fill(0)),
    ok
  );
  return isSwitch ? handlers.set(MGPIR.id, { leastBytes: MGPIR.bytes, get: modules }) : handlers;
}
