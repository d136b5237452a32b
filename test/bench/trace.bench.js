import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { mstflint, program, rig } from '../support/needs.js';
import { MFTSH, scratch, scratchFile } from '../support/paths.js';
import { inLab } from '../support/rig.js';
import { mftsh, run } from '../support/run.js';
import { openTerminal } from '../support/terminal.js';
import { traceLine } from '../support/trace.js';
import { PEAK_MB, inTurns, median, printed } from './measure.js';

export const needs = [rig, mstflint, program('python3', 'python3')];

const MILLION = 1e6;

/** A card whose tracepoint is a file, read again and again. All above the read is the live path. */
const PIPE_PLUGIN = `
import { openSync, readSync } from 'node:fs';
import { CHIPS } from 'mftsh/plugin';
const [fd, bytes] = [openSync(process.env.LINES, 'r'), Buffer.alloc(1 << 16)];
let at = 0;
function read() {
  const length = readSync(fd, bytes, 0, bytes.length, at);
  at = length === bytes.length ? at + length : 0;
  return bytes.toString('utf8', 0, length);
}
const tracepoint = { functions: ['0000:03:00.0'], open: () => ({ read, close() {} }) };
const identity = { chip: CHIPS.find(({ key }) => key === 'cx5') };
const open = (name) => ({ name, identity, capabilities: { tracepoint }, close() {} });
export default { name: 'pipe', transports: [{ name: 'pipe', list: () => [], resolve: (name) => name, open }] };`;

const THEIR_PARSER = `
import glob, os, sys, time
tools = glob.glob("/usr/lib/*/mstflint/python_tools")
sys.path += tools + [tools[0] + "/mstfwtrace"]
from secure_fw_trace import SecureFwTrace
tracer, report = SecureFwTrace(None, ""), sys.stdout
sys.stdout = open(sys.argv[1], "w")
start = time.perf_counter()
for line in open(os.environ["LINES"]): tracer._parse_driver_mem_line_to_event(line, "0000:03:00.0")
sys.stdout.close()
print(${MILLION} / (time.perf_counter() - start), file=report)`;

const BARE_GRID = `
let [slot, taken] = [0, 0];
for (const first = performance.now(); slot < 5e5; ) {
  const late = performance.now() - first - slot * 0.01;
  if (late >= 0) (slot += Math.floor(late / 0.01) + 1), taken++;
}
console.log(taken / slot * 1e5)`;

async function viewerPeak(file, events) {
  const terminal = openTerminal({ teardown() {} }, MFTSH, ['itrace', '--from', file, '--view']);
  await terminal.shows(/paused/);
  terminal.type('G');
  // The test helper would give up on ten million.
  while (!/ended|cannot/.test(terminal.text())) await setTimeout(500);
  await terminal.shows(new RegExp(` ${events.toLocaleString('en-US')} events .*ended`));
  const [, kibibytes] = /VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${terminal.pid}/status`, 'utf8'));
  terminal.type('q');
  await terminal.ended;
  return (kibibytes * 1024) / 1e6;
}

export async function* rows() {
  const message = (n) =>
    `cmd_if: opcode 0x${(n % 4096).toString(16)} done on gvmi ${n % 7}, status 0x0`;
  const since = Number(process.hrtime.bigint() / 1_000_000_000n);
  const text = Array.from({ length: MILLION }, (_, n) =>
    traceLine(n, message(n), { ticks: 2 ** 40 + n * 156, since }),
  );
  const env = { LINES: scratchFile('lines', text.join('')) };
  const [plugin, out] = [scratchFile('pipe.js', PIPE_PLUGIN), join(scratch(), 'out')];
  function capture(count, figure) {
    rmSync(out, { force: true });
    const code = `const start = performance.now(), { events, losses } = await dev.trace.capture('${out}', { count: ${count} });
      if (events !== ${count} || losses) throw new Error('lost'); ${figure}`;
    return printed(mftsh(['--plugin', plugin, '-d', 'pipe', '-e', code], { env }));
  }
  yield {
    what: 'Tracepoint text to a capture file',
    unit: 'events/s',
    peerName: "`mstfwtrace`'s parser",
    target: { text: 'at least 2, and 500,000', holds: (ratio, ours) => ratio >= 2 && ours >= 5e5 },
    ...(await inTurns(5, {
      ours: () => capture(MILLION, `${MILLION * 1000} / (performance.now() - start)`),
      peer: () => printed(run('python3', ['-c', THEIR_PARSER, out], { env })),
    })),
  };

  const peaks = [];
  for (const count of [MILLION, 10 * MILLION])
    peaks.push([capture(count, PEAK_MB), await viewerPeak(out, count)]);
  for (const [at, what] of ['Capture', 'Viewer'].entries()) {
    yield {
      what: `${what} of 10 million events, peak memory`,
      unit: 'MB',
      peerName: '1 million',
      ours: peaks[1][at],
      peer: peaks[0][at],
      target: {
        text: 'under 200 MB, and at most 1',
        holds: (ratio, ours) => ours < 200 && ratio <= 1,
      },
    };
  }

  const reports = [];
  const sample = 'mftsh mlxtrace --source 0xf0014.0:16 --period 10us --seconds 5 -d 03:00.0 --json';
  const rates = await inTurns(3, {
    ours() {
      reports.push(JSON.parse(inLab(['sim:cx3,bar=on'], { sample }).sample.stdout).sampler);
      return reports.at(-1).rateHz;
    },
    peer: () => printed(run('node', ['-e', BARE_GRID])),
  });
  const jitter = (key) => median(reports.map((report) => report[key]));
  yield {
    what: `Sampling a BAR field at 100 kHz (jitter ${jitter('jitterMedianUs')} µs median, ${jitter('jitterP99Us')} µs p99)`,
    unit: 'Hz',
    peerName: 'an empty loop',
    target: { text: '99% of deadlines', holds: (_, ours) => ours >= 99_000 },
    ...rates,
    floor: rates.peer,
    floorName: 'the same loop',
  };
}
