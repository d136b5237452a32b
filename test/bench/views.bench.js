import { setTimeout as sleep } from 'node:timers/promises';
import pty from 'node-pty';
import { MFTSH, scratch, scratchFile } from '../support/paths.js';
import { environment } from '../support/run.js';
import { traceLine } from '../support/trace.js';
import { inTurns } from './measure.js';

export const needs = [];

const ROUNDS = 11;
const TARGET_MS = 400;
const GIVE_UP_MS = 30_000;
/** For the prompt to take in the typed line before Enter. */
const TYPING_MS = 100;

const SAVED = scratchFile(
  'trace.txt',
  traceLine(0, 'first event') + traceLine(1, 'next').repeat(1e4),
);
const TRACE = "dev.trace.stream({ mask: 1, sources: ['port1.rxPackets'], period: 0.02 })";
/** What is measured, the line, and what only a frame with data holds. */
const VIEWS = [
  ['`top()`', 'top()', /°C/],
  ['`top`', 'top', /°C/],
  ['`view()` of a saved trace', `view('${SAVED}')`, /first event/],
  ['`view()` of a live trace', `view(${TRACE})`, /rxPackets.*\d/],
  ['`dev.temp.watch()`', 'dev.temp.watch()', /°C/],
  ['`dev.cr.watch(ADDR)`', 'dev.cr.watch(0xf0014)', /0000020d/],
  ['the progress bar', 'dev.flash.read(0, 1 << 24)', /░/],
];

/** In a new shell, the milliseconds from Enter until `pattern` reaches the terminal. */
async function afterEnter(line, pattern) {
  const env = environment({ XDG_STATE_HOME: scratch() });
  const child = pty.spawn(MFTSH, ['--sim'], { env, cols: 120, rows: 50 });
  const ended = new Promise((resolve) => child.onExit(resolve));
  const shows = (wanted) =>
    new Promise((resolve, reject) => {
      let shown = '';
      child.onData((text) => wanted.test((shown += text)) && resolve());
      setTimeout(() => reject(new Error(`no ${wanted} came: ${shown}`)), GIVE_UP_MS).unref();
    });
  try {
    await shows(/mftsh \S+> /);
    child.write(line);
    await sleep(TYPING_MS);
    const start = performance.now();
    child.write('\r');
    await shows(pattern);
    return performance.now() - start;
  } finally {
    child.kill();
    await ended;
  }
}

export async function* rows() {
  for (const [name, line, pattern] of VIEWS) {
    yield {
      what: `From Enter to ${name}`,
      unit: 'ms',
      peerName: 'the line `1`',
      target: { text: `at most ${TARGET_MS} ms`, holds: (_, ours) => ours <= TARGET_MS },
      ...(await inTurns(ROUNDS, {
        ours: () => afterEnter(line, pattern),
        peer: () => afterEnter('1', /\n.*1.*\r\n/),
      })),
    };
  }
}
