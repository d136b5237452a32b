import { readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { collect, openSim } from '../../support/lab.js';
import { fixture, scratch, scratchFile } from '../../support/paths.js';
import { mftsh } from '../../support/run.js';
import { savedAs } from '../../support/saved-as.js';

async function samples(dev, options) {
  const events = await collect(dev.hwtrace.stream(options));
  return events.filter(({ kind }) => kind === 'sample');
}
const pairs = (events) => events.map(({ source, value }) => [source, value]);

t.test('only a change is an event', async (t) => {
  const { dev, card } = openSim(t, 'sim:cx3pro');
  let reads = 0;
  card.cr.attach(0x1000, { read: () => Math.floor(reads++ / 10) << 4 });
  t.strictSame(
    pairs(await samples(dev, { sources: ['0x1000.4:2'], period: 1e-4, count: 5 })),
    [0, 1, 2, 3, 0].map((n) => ['0x1000.4:2', n]),
  );
});

t.test('a config of every kind of source, however it was saved', async (t) => {
  const text = `# a comment
period = "2 ms"
count = 6
[sources]
heat = "temperature"
id = "0xf0014.0:16"
pcie = { read = "MPCNT.rx_errors", period = "1s" }
sent = "PPCNT[local_port=1,grp=0x21].port_xmit_pkts"
queue = { status = "0x2000.0:1", data = 0x2004, dwords = 2 }
`;
  for (const [how, bytes] of Object.entries(savedAs(text))) {
    const { dev, card } = openSim(t, 'sim:cx5,temp=-3.25,fault=idle-ports');
    const queue = [1, 2, 3, 4];
    card.cr.attach(0x2000, { read: () => Number(queue.length > 0) });
    card.cr.attach(0x2004, { read: () => queue.shift() });
    const events = await samples(dev, { config: scratchFile('a.toml', bytes) });
    t.strictSame(
      pairs(events),
      [
        ['heat', -3.25],
        ['id', 0x20d],
        ['pcie', 0],
        ['sent', 0],
        ['queue', 1],
        ['queue', 3],
      ],
      how,
    );
    t.equal(events.at(-1).message, '0x00000003 0x00000004');
  }
});

t.test('missed deadlines are counted exactly', async (t) => {
  const { dev, card } = openSim(t, 'sim:cx3pro');
  let reads = 0;
  card.cr.attach(0x1000, {
    read: () => (
      ++reads === 3 && Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 30),
      Math.min(reads, 5)
    ),
  });
  const file = join(scratch(), 'a');
  const { sampler } = await dev.hwtrace.capture(file, {
    sources: ['0x1000'],
    period: 0.001,
    seconds: 0.3,
  });
  const rows = readFileSync(file, 'utf8')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  t.equal(
    rows.filter((row) => row[7] === 'deadline').reduce((sum, row) => sum + row[6], 0),
    sampler.missed,
  );
  t.equal(sampler.samples, reads - 1);
  t.ok(sampler.missed >= 28 && sampler.jitterMaxUs >= 28_000);
});

t.test('a wrong source or config is refused before a file is made', async (t) => {
  const { dev } = openSim(t, 'sim:cx3pro');
  const folder = scratch();
  const cases = [
    [{ sources: ['0xf03bc'] }, /would take a semaphore/],
    [{ sources: ['0x1001'] }, /aligned/],
    [{ sources: ['0x1000.30:4'] }, /does not fit/],
    [{ sources: ['MGIR.nope'] }, /names no live field/],
    [{ sources: ['temperature'] }, /no other public mechanism/],
    [{ config: scratchFile('a.toml', 'peroid = 1') }, /peroid: there is no such key/],
    [{ config: scratchFile('a.toml', 'period = "soon"') }, /period: it must be a time/],
    [
      { config: scratchFile('connectx3.cfg', 'TRACER\nOP 1 2') },
      /vendor's .cfg format is unpublished/,
    ],
  ];
  for (const [options, message] of cases)
    await t.rejects(dev.hwtrace.capture(join(folder, 'a'), options), { message });
  t.strictSame(readdirSync(folder), []);
});

t.test('mlxtrace needs no config, and a second run keeps the first', async (t) => {
  const cwd = scratch();
  const mlxtrace = (...args) => mftsh(['mlxtrace', ...args], { cwd });
  t.match(
    mlxtrace('-d', 'sim:cx5', '-m', 'FIFO', '--count', '9').stdout,
    /9 events.* in mlxtrace.mftrace\n.*jitter/,
  );
  t.match(
    mlxtrace('-d', 'sim:cx3pro', '-m', 'MEM', '-s', '100', '--count', '3').stdout,
    /in mlxtrace-2.mftrace/,
  );
  t.match(mlxtrace('-p').stdout, /^0000:03:00.0 port1.up = 1\n.*temperature = 47\n$/s);
  t.match(mlxtrace('-p', '-i', 'mlxtrace-2.mftrace').stdout, /command.running = 0/);
  t.match(mlxtrace('-h').stdout, /not the vendor's event tracer/);
});

t.test('the parse flags', async (t) => {
  const file = fixture('capture-v1.mftrace');
  const [header, first, , third] = readFileSync(file, 'utf8')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  const lines = (...flags) => mftsh(['mlxtrace', '-p', '-i', file, ...flags]).stdout.split('\n');
  const seconds = (first[0] / 1e6).toFixed(6);
  t.equal(
    lines('--print_ts', '--print_raw')[0],
    `${seconds} 0000:08:00.0 temperature = 47.5 [47.5]`,
  );
  t.match(lines('--ts_format=normal')[0], `00:00:0${seconds} `);
  t.match(
    lines('-r', '--ts_format=normal')[0],
    `${new Date(Date.parse(header.started) + first[0] / 1000).toISOString().slice(0, 22)}`,
  );
  t.match(lines('--print_delta')[2], `+${((third[0] - first[0]) / 1e6).toFixed(6)} `);
  const out = join(scratch(), 'out.txt');
  lines('-f', out);
  t.strictSame(readFileSync(out, 'utf8').split('\n'), lines());
});
