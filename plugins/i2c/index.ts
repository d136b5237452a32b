import {
  type I2cProbeResult,
  type Methods,
  type Plugin,
  type TaskContext,
  task,
  taskOptions,
  type ValueOf,
} from '../contract/index.js';

export interface I2cFinding {
  readonly address: number;
  readonly state: Exclude<I2cProbeResult, 'absent'>;
}

/** The rest are reserved by the I2C specification. */
const FIRST_ADDRESS = 0x08;
const LAST_ADDRESS = 0x77;

/** As i2cdetect: an empty write can corrupt an EEPROM, and a read can hang a clock chip. */
function safestProbe(address: number): 'readByte' | 'quickWrite' {
  const mayBeEeprom = (address >= 0x30 && address <= 0x37) || (address >= 0x50 && address <= 0x5f);
  return mayBeEeprom ? 'readByte' : 'quickWrite';
}

const scanOptions = taskOptions({});

async function scan(context: TaskContext): Promise<I2cFinding[]> {
  const bus = context.need('i2c');
  const findings: I2cFinding[] = [];
  const total = LAST_ADDRESS - FIRST_ADDRESS + 1;
  for (let done = 1; done <= total; done++) {
    const address = FIRST_ADDRESS + done - 1;
    const state = bus.probe(address, safestProbe(address));
    if (state !== 'absent') findings.push({ address, state });
    await context.checkpoint({ phase: 'Scanning', done, total, unit: 'addresses' });
  }
  return findings;
}

const operations = {
  scan: task<[options?: ValueOf<typeof scanOptions>], I2cFinding[]>({
    summary: 'Lists the addresses that answer on the bus.',
    details:
      'It probes as i2cdetect does, and leaves alone an address that a kernel driver owns.\n' +
      'No probe is harmless on every bus.',
    parameters: [scanOptions],
    returns: "{ address: number; state: 'present' | 'busy' | 'timeout' | 'skipped' }[]",
    permission: null,
    example: 'dev.i2c.scan()',
    view: 'i2cGrid',
    run: scan,
  }),
};

declare module '../contract/device.js' {
  interface Device {
    readonly i2c: Methods<typeof operations>;
  }
}

export const i2cPlugin: Plugin = {
  name: 'i2c',
  objects: { i2c: { summary: 'An I2C bus.', operations, support: () => 'none' } },
};
