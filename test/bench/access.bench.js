import { mstflint, program, rig } from '../support/needs.js';
import { inLab } from '../support/rig.js';
import { run } from '../support/run.js';
import { atMost, inTurns, median, printed, timed, timesFaster } from './measure.js';

export const needs = [rig, mstflint, program('python3', 'python3')];

const PYTHON_READS = `
import glob, sys, time
sys.path += glob.glob("/usr/lib/*/mstflint/python_tools")
import mtcr
read, count = mtcr.MstDevice("03:00.0").read4, 1000000
start = time.perf_counter()
for _ in range(count): value = read(0xf0014)
assert value == 0x1f5
print((time.perf_counter() - start) * 1e9 / count)`;

const OUR_READS = `
const count = 2e7, start = performance.now();
{ let value; for (let n = 0; n < count; n++) value = dev.cr.read(0xf0014);
  if (value !== 0x1f5 || dev.info.access !== "bar") throw new Error("not the BAR") }
(performance.now() - start) * 1e6 / count`;

const BARE_LOADS = `
const words = new Uint32Array(new SharedArrayBuffer(4096)), count = 2e7, start = performance.now();
for (let n = 0; n < count; n++) Atomics.load(words, 5);
console.log((performance.now() - start) * 1e6 / count)`;

export async function* rows() {
  const onBar = (command) => () => printed(inLab(['sim:cx3,bar=on'], { command }).command);
  yield {
    what: '`dev.cr.read` on a mapped BAR',
    unit: 'ns',
    peerName: 'Python `mtcr`',
    floorName: 'a bare `Atomics.load`',
    target: timesFaster(10),
    ...(await inTurns(5, {
      ours: onBar(`mftsh -e '${OUR_READS}'`),
      peer: onBar(`python3 -c '${PYTHON_READS}'`),
      floor: () => printed(run('node', ['-e', BARE_LOADS])),
    })),
  };

  const steps = { ours: timed('mftsh mstdump 03:00.0'), peer: timed('mstregdump 03:00.0') };
  const dumps = Array.from({ length: 7 }, () => inLab(['sim:cx5'], steps));
  const ofDumps = (figure) => ({
    what: '`mstdump`, ConnectX-5, VSEC',
    peerName: '`mstregdump`',
    ours: median(dumps.map(({ ours }) => figure(ours))),
    peer: median(dumps.map(({ peer }) => figure(peer))),
  });
  yield { ...ofDumps((step) => step.configCalls), unit: 'config calls', target: atMost(0.6) };
  yield { ...ofDumps(printed), unit: 'ms', target: timesFaster(1.7) };

  const gets = inLab(['sim:cx5'], {
    one: "mftsh -e 'dev.temp.read()'",
    two: "mftsh -e 'dev.temp.read(), dev.temp.read()'",
    peer: 'mstreg -d 03:00.0 --reg_name MTMP --get --indexes sensor_index=0,slot_index=0',
  });
  yield {
    what: 'One MTMP get on an open device',
    unit: 'config calls',
    peerName: '`mstreg`, whole run',
    ours: gets.two.configCalls - gets.one.configCalls,
    peer: gets.peer.configCalls,
    target: { text: 'at most 130 calls', holds: (_, ours) => ours <= 130 },
  };
}
