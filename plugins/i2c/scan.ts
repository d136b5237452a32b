import {
  type I2cProbeResult,
  type TaskContext,
  type ValueOf,
  task,
  taskOptions,
} from '../contract/index.js';
import { ADDRESSINGS } from './cage-answers.js';
import { CAGE_FIELDS, choosesCage } from './cage-choice.js';
import { type CageFinding, scanCage } from './cage-scan.js';
import { probeEach } from './probe-each.js';

interface AdapterFinding {
  readonly address: number;
  readonly state: Exclude<I2cProbeResult, 'absent'>;
}

export type I2cFinding = AdapterFinding | CageFinding;

/** As i2cdetect: an empty write can corrupt an EEPROM, and a read can hang a clock chip. */
function safestProbe(address: number): 'readByte' | 'quickWrite' {
  const mayBeEeprom = (address >= 0x30 && address <= 0x37) || (address >= 0x50 && address <= 0x5f);
  return mayBeEeprom ? 'readByte' : 'quickWrite';
}

const scanOptions = taskOptions(CAGE_FIELDS);

async function scanAdapter(context: TaskContext): Promise<AdapterFinding[]> {
  const bus = context.need('i2c');
  const states = await probeEach(context, (address) => bus.probe(address, safestProbe(address)));
  return [...states].flatMap(([address, state]) => (state === 'absent' ? [] : { address, state }));
}

const FINDING_TYPE = [
  'address: number',
  "state: 'present' | 'busy' | 'timeout' | 'skipped' | 'alias' | 'unreachable'",
  'bus?: string; cage?: number; slot?: number; port?: number | null',
  `addressing?: ${ADDRESSINGS.map((each) => `'${each}'`).join(' | ')}`,
].join('; ');

export const scan = task<[options?: ValueOf<typeof scanOptions>], I2cFinding[]>({
  summary: "Lists the addresses that answer on an adapter's bus, or on a module cage's.",
  details:
    'On an adapter it probes as i2cdetect does, and leaves alone an address that a kernel driver owns.\n' +
    "On a card it reads two bytes at each address of port 1's cage, and each finding names that bus.\n" +
    'No probe is harmless on every bus.',
  parameters: [scanOptions],
  returns: `{ ${FINDING_TYPE} }[]`,
  permission: null,
  example: 'dev.i2c.scan()',
  view: 'i2cGrid',
  run: (context, choice = {}) =>
    choosesCage(context, choice) ? scanCage(context, choice) : scanAdapter(context),
});
