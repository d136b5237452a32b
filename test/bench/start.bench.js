import pty from 'node-pty';
import { mstflint, rig } from '../support/needs.js';
import { MFTSH, scratchFile } from '../support/paths.js';
import { inLab } from '../support/rig.js';
import { environment } from '../support/run.js';
import { atMost, inTurns, median, printed, timed } from './measure.js';

export const needs = [rig, mstflint];

const ROUNDS = 31;
const BARE_NODE = { unit: 'ms', peerName: '`node -e 0`' };

/** The milliseconds until `pattern` shows on a terminal, or with none until the program ends. */
const onTerminal = (command, args, pattern) => () =>
  new Promise((resolve, reject) => {
    const start = performance.now();
    const child = pty.spawn(command, args, { env: environment({ NODE_REPL_HISTORY: '' }) });
    let [shown, elapsed] = ['', undefined];
    child.onData((text) => {
      if (elapsed !== undefined || !pattern?.test((shown += text))) return;
      elapsed = performance.now() - start;
      child.kill();
    });
    child.onExit(() => {
      if (pattern && elapsed === undefined) reject(new Error(`no prompt came: ${shown}`));
      else resolve(elapsed ?? performance.now() - start);
    });
  });

/** The commands take turns in one lab. */
function inOneLab(commands) {
  const rounds = Array.from({ length: ROUNDS }, (_, round) =>
    Object.entries(commands).map(([name, command]) => [`${name}${round}`, timed(command)]),
  );
  const results = inLab(['sim:cx5'], Object.fromEntries(rounds.flat()));
  const timeOf = (name) => median(rounds.map((_, round) => printed(results[`${name}${round}`])));
  return Object.fromEntries(Object.keys(commands).map((name) => [name, timeOf(name)]));
}

export async function* rows() {
  const { vendor, ...mcra } = inOneLab({
    ours: 'mftsh mcra 03:00.0 0xf0014 | cat',
    peer: 'node -e 0 | cat',
    floor: `env node ${scratchFile('empty.cjs', '')} | cat`,
    vendor: 'mstmcra 03:00.0 0xf0014 | cat',
  });
  const floorName = 'an empty script';
  const what = '`mftsh mcra DEVICE ADDR`, VSEC';
  yield { what, ...BARE_NODE, ...mcra, floorName, target: atMost(1.5) };
  yield { what: 'The same', unit: 'ms', ...mcra, floorName, peer: vendor, peerName: '`mstmcra`' };

  yield {
    what: 'The first prompt, on the simulated lab',
    ...BARE_NODE,
    floorName: "Node's own prompt",
    target: atMost(2.5),
    ...(await inTurns(ROUNDS, {
      ours: onTerminal(MFTSH, [], /mftsh \S+> /),
      peer: onTerminal('node', ['-e', '0']),
      floor: onTerminal('node', [], /\n.*> /),
    })),
  };
}
