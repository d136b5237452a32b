// The `mlxi2c` tool of the MFT manual, appendix C.3. What the vendor's prints is unpublished.
import {
  type Command,
  bareBusName,
  hex,
  parseCommandLine,
  refuseExtra,
  refuseFlags,
  usageError,
} from '../contract/index.js';
import type { I2cFinding } from './scan.js';

const DEFAULT_BUS = '/dev/mst/mtusb-1';
const NOTES: Record<I2cFinding['state'], string> = {
  present: '',
  busy: '  owned by a kernel driver, and not probed',
  timeout: '  timed out',
  skipped: '  the adapter cannot probe it safely',
};

export const mlxi2cCommand: Command = {
  name: 'mlxi2c',
  summary: 'Scans an I2C bus, or routes it to a component.',
  usage: `[-d DEVICE] scan
  mlxi2c [-d DEVICE] [--board FILE] p COMPONENT

  scan          list the addresses that answer, probing as i2cdetect does
  p COMPONENT   set the multiplexers on the way to COMPONENT
  -d DEVICE     the bus; ${DEFAULT_BUS} unless given
  --board FILE  the board file that names the components (or set MFTSH_BOARD)`,
  suggest: (words) => (words.at(-1) === '-d' ? undefined : ['scan', 'p']),

  async run(args, host): Promise<void> {
    const { flags, operands } = parseCommandLine(args, { device: 'd|device=', board: 'board=' });
    const name = bareBusName(flags.device ?? host.defaultDevice ?? DEFAULT_BUS);
    const [action, ...rest] = operands;
    if (action === 'scan') {
      refuseExtra(rest);
      refuseFlags(flags, ['board'], 'goes with "p"');
      const findings = await host.open(name).i2c.scan();
      const lines = findings.map(({ address, state }) => hex(address, 2) + NOTES[state]);
      host.emit(findings, lines.join('\n'));
      if (findings.length === 0) host.warn('nothing answers on the bus');
    } else if (action === 'p') {
      const [component, ...extra] = rest;
      if (component === undefined) throw usageError('Missing component');
      refuseExtra(extra);
      const writes = host.open(name, ['write']).i2c.route(component, { board: flags.board });
      host.emit({ component, writes }, `-I- The bus is routed to ${component}.`);
    } else {
      throw usageError(action === undefined ? 'Missing command' : `Unknown command: ${action}`);
    }
  },
};
