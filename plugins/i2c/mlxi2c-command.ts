// The `mlxi2c` tool of the MFT manual, appendix C.3. What the vendor's prints is unpublished.
import {
  type Command,
  bareBusName,
  hex,
  parseCommandLine,
  refuseExtra,
  refuseFlags,
  usageError,
  withNearest,
} from '../contract/index.js';
import { CAGE_FLAGS, CAGE_USAGE, openFor, parseCageFlags } from './cage-choice.js';
import { busTitle } from './cage.js';
import type { I2cFinding } from './scan.js';

const DEFAULT_BUS = '/dev/mst/mtusb-1';
const ACTIONS = ['scan', 'p'];
const FLAGS = { device: 'd|device=', board: 'board=', ...CAGE_FLAGS } as const;
const NOTES: Record<I2cFinding['state'], string> = {
  present: '',
  busy: '  owned by a kernel driver, and not probed',
  timeout: '  timed out',
  skipped: '  the adapter cannot probe it safely',
  alias: "  has the module's own bytes, and may be an alias",
  unreachable: '  firmware does not reach it',
};

function lineOf(finding: I2cFinding): string {
  const bus = 'bus' in finding ? `  ${busTitle(finding)}` : '';
  return hex(finding.address, 2) + bus + NOTES[finding.state];
}

export const mlxi2cCommand: Command = {
  name: 'mlxi2c',
  summary: 'Scans an I2C bus, or routes it to a component.',
  usage: `[-d DEVICE] [--port N | --cage N] scan
  mlxi2c [-d DEVICE] [--board FILE] p COMPONENT

  scan          list the addresses that answer
  p COMPONENT   set the multiplexers on the way to COMPONENT
  -d DEVICE     the bus or the card; ${DEFAULT_BUS} unless given
  --board FILE  the board file that names the components (or set MFTSH_BOARD)

${CAGE_USAGE}`,
  suggest: (words) => (words.at(-1) === '-d' ? undefined : ACTIONS),

  async run(args, host): Promise<void> {
    const { flags, operands } = parseCommandLine(args, FLAGS);
    const name = flags.device ?? host.defaultDevice ?? DEFAULT_BUS;
    const [action, ...rest] = operands;
    if (action === 'scan') {
      refuseExtra(rest);
      refuseFlags(flags, ['board'], 'goes with "p"');
      const choice = parseCageFlags(flags);
      const findings = await openFor(host, name, choice).i2c.scan(choice);
      host.emit(findings, findings.map(lineOf).join('\n'));
      if (findings.length === 0) host.warn('nothing answers on the bus');
    } else if (action === 'p') {
      const [component, ...extra] = rest;
      if (component === undefined) throw usageError('Missing component');
      refuseExtra(extra);
      refuseFlags(flags, Object.keys(CAGE_FLAGS), 'goes with "scan"');
      const writes = host
        .open(bareBusName(name), ['write'])
        .i2c.route(component, { board: flags.board });
      host.emit({ component, writes }, `-I- The bus is routed to ${component}.`);
    } else {
      throw usageError(action === undefined ? 'Missing command' : `Unknown command: ${action}`, {
        hint: withNearest(action ?? '', ACTIONS, 'See "mlxi2c -h".'),
      });
    }
  },
};
