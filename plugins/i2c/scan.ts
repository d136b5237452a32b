import {
  I2C_ADDRESSES,
  type I2cProbeResult,
  type TaskContext,
  type ValueOf,
  task,
  taskOptions,
} from '../contract/index.js';

export interface I2cFinding {
  readonly address: number;
  readonly state: Exclude<I2cProbeResult, 'absent'>;
}

/** As i2cdetect: an empty write can corrupt an EEPROM, and a read can hang a clock chip. */
function safestProbe(address: number): 'readByte' | 'quickWrite' {
  const mayBeEeprom = (address >= 0x30 && address <= 0x37) || (address >= 0x50 && address <= 0x5f);
  return mayBeEeprom ? 'readByte' : 'quickWrite';
}

const scanOptions = taskOptions({});

async function probeAll(context: TaskContext): Promise<I2cFinding[]> {
  const bus = context.need('i2c');
  const findings: I2cFinding[] = [];
  const total = I2C_ADDRESSES.last - I2C_ADDRESSES.first + 1;
  for (let done = 1; done <= total; done++) {
    const address = I2C_ADDRESSES.first + done - 1;
    const state = bus.probe(address, safestProbe(address));
    if (state !== 'absent') findings.push({ address, state });
    await context.checkpoint({ phase: 'Scanning', done, total, unit: 'addresses' });
  }
  return findings;
}

export const scan = task<[options?: ValueOf<typeof scanOptions>], I2cFinding[]>({
  summary: 'Lists the addresses that answer on the bus.',
  details:
    'It probes as i2cdetect does, and leaves alone an address that a kernel driver owns.\n' +
    'No probe is harmless on every bus.',
  parameters: [scanOptions],
  returns: "{ address: number; state: 'present' | 'busy' | 'timeout' | 'skipped' }[]",
  permission: null,
  example: 'dev.i2c.scan()',
  view: 'i2cGrid',
  run: probeAll,
});
