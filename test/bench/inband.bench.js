import { fabric, onFabric } from '../support/fabric.js';
import { mstflint } from '../support/needs.js';
import { median, printed, timed, timesFaster } from './measure.js';

export const needs = [fabric, mstflint];

const ROUNDS = 7;
/** Start-up is the time that each tool takes to open the device and read one dword. */
const COMMANDS = {
  ours: 'mftsh mstdump lid-3',
  oursIdle: 'mftsh mcra lid-3 0xf0014',
  peer: 'mstregdump lid-3',
  peerIdle: 'mstmcra lid-3 0xf0014',
};

export function* rows() {
  for (const [model, chip] of [
    ['cx5', 'ConnectX-5'],
    ['switchib', 'Switch-IB'],
    ['quantum', 'Quantum'],
  ]) {
    const rounds = Array.from({ length: ROUNDS }, (_, round) => round);
    const steps = rounds.flatMap((round) =>
      Object.entries(COMMANDS).map(([name, command]) => [name + round, timed(command)]),
    );
    const results = onFabric([`sim:${model}`], Object.fromEntries(steps));
    const time = (name) => median(rounds.map((round) => printed(results[name + round])));
    const mads = [results.ours0.mads, results.peer0.mads].map((n) => n.toLocaleString('en-US'));
    yield {
      what: `\`mstdump\` in-band, ${chip}, start-up aside (${mads.join(' MADs against ')})`,
      unit: 'ms',
      peerName: '`mstregdump`',
      ours: time('ours') - time('oursIdle'),
      peer: time('peer') - time('peerIdle'),
      target: timesFaster(2),
    };
  }
}
