import { fabric, onFabric } from '../support/fabric.js';
import { mstflint } from '../support/needs.js';
import { median, printed, timed, timesFaster } from './measure.js';

export const needs = [fabric, mstflint];

const CHIPS = { cx5: 'ConnectX-5', switchib: 'Switch-IB', quantum: 'Quantum' };
const ROUNDS = [0, 1, 2, 3, 4];
const dumpsInOneShell = (count) => `printf 'mstdump lid-3\\n%.0s' {1..${count}} | mftsh`;
const COMMANDS = {
  ours: 'mftsh mstdump lid-3',
  oursIdle: 'mftsh mcra lid-3 0xf0014',
  peer: 'mstregdump lid-3',
  peerIdle: 'mstmcra lid-3 0xf0014',
  twice: dumpsInOneShell(2),
  fiveTimes: dumpsInOneShell(5),
};

/**
 * Start-up is counted two ways: as the time to open the device and read one dword, and as a shell's
 * first two dumps, during which V8 is still compiling. Every dump is printed in full.
 */
export function* rows() {
  for (const [model, chip] of Object.entries(CHIPS)) {
    const steps = ROUNDS.flatMap((round) =>
      Object.entries(COMMANDS).map(([name, command]) => [name + round, timed(command)]),
    );
    const results = onFabric([`sim:${model}`], Object.fromEntries(steps));
    const time = (name) => median(ROUNDS.map((round) => printed(results[name + round])));
    const mads = (name) => results[`${name}0`].mads;
    if (mads('fiveTimes') !== mads('ours') * 5)
      throw new Error('the shell did not dump five times');
    const against = {
      unit: 'ms',
      peerName: '`mstregdump`',
      peer: time('peer') - time('peerIdle'),
      target: timesFaster(2),
    };
    yield {
      what: `In-band \`mstdump\` of ${chip} (${mads('ours')} MADs against ${mads('peer')}), less start-up`,
      ours: time('ours') - time('oursIdle'),
      ...against,
    };
    yield {
      what: 'The same in a running shell',
      ours: (time('fiveTimes') - time('twice')) / 3,
      ...against,
    };
  }
}
