import { readFileSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { menuRecords, splitSegments } from '../../plugins/mlxdump/segments.ts';
import { toBytes } from '../../transports/core/bits.ts';
import { labSession, openSim } from '../support/lab.js';
import { needs, samples } from '../support/needs.js';
import { fixture, sample, scratch, scratchFile } from '../support/paths.js';
import { mftsh } from '../support/run.js';
import { savedAs } from '../support/saved-as.js';

const list = scratchFile('list.csv', '0xf0014,1,\n0x1000,600,\n');
const fresh = () => join(scratch(), 'a.mftsnap');
const openDump = (file) => labSession().session.openWith('openDump', [file]);

t.test('a snapshot is a device that answers as the card did, and only that', async (t) => {
  const { dev } = openSim(t, 'sim:cx5,fault=idle-ports');
  const [fast, full] = [fresh(), fresh()];
  t.has(await dev.dump.snapshot(fast, { list }), { dwords: 609, registers: 1, complete: true });
  await dev.dump.snapshot(full, { list, mode: 'full' });
  const look = async (each) => [
    each.info.chip,
    each.cr.readBlock(0x1000, 600),
    each.reg.get('MGIR'),
    each.temp.sensors(),
    each.port.list(),
    each.port.counters(2),
    await each.dump.resource('SIM_HEALTH'),
    await each.mcg.list(),
  ];
  const dump = openDump(full);
  t.strictSame(await look(dump), await look(dev));
  t.has(dump.dump.about(), {
    device: dev.name,
    access: 'vsec',
    mode: 'full',
    addressList: list,
    failures: [],
  });
  dump.allow('write');
  t.throws(() => dump.cr.write(0x1000, 1), { message: /can only be read/ });
  t.throws(() => dump.cr.read(0x5000), { message: /does not hold address 0x5000/ });
  t.throws(() => openDump(fast).temp.read(), { hint: /mode normal/ });
  await t.rejects(dev.dump.snapshot(fast, { list }), { message: /exists already/ });
  t.equal(mftsh(['mstdump', fast]).stdout, mftsh(['mstdump', 'sim:cx5', '--list', list]).stdout);
  t.match(mftsh(['run', '-d', full, 'watch', '0xf0014', 'x']).stderr, /Usage/);
  t.equal(
    mftsh(['run', '-d', full, scratchFile('a.js', 'print(dev.temp.read())')]).stdout,
    '47 °C\n',
  );
});

t.test('with dead firmware or a lost card, what was read is kept', async (t) => {
  const cwd = scratch();
  const dead = mftsh(
    ['mlxdump', '-d', 'sim:cx5,fault=dead-firmware', 'snapshot', '-m', 'normal', '--list', list],
    { cwd },
  );
  t.match(dead, { status: 1, stdout: /609 dwords.*identity: .*timed out.*sensors: not tried/s });
  const kept = openDump(join(cwd, 'mlxdump.mftsnap'));
  t.equal(kept.cr.read(0xf0014), 0x20d);
  t.has(kept.dump.about(), { complete: false, failures: [{ part: 'identity', code: 'timeout' }] });

  const file = fresh();
  const { dev } = openSim(t, 'sim:cx5,unplug=1200', { faulty: true });
  t.has(await dev.dump.snapshot(file, { list }), {
    dwords: 512,
    failures: [{ part: 'CR space', code: 'device-lost' }],
  });
  t.strictSame(openDump(file).cr.readBlock(0x1000, 511), kept.cr.readBlock(0x1000, 511));
});

t.test('format 1 opens whole, and cut or damaged anywhere gives no wrong value', async (t) => {
  const bytes = readFileSync(fixture('snapshot-v1.mftsnap'));
  const whole = openDump(fixture('snapshot-v1.mftsnap'));
  t.strictSame(
    [whole.cr.read(0xf0014), whole.temp.read(), whole.dump.about().complete],
    [0x20d, 47, true],
  );
  const outcomes = new Set();
  for (let at = 0; at < bytes.length; at += 23) {
    for (const changed of [
      bytes.subarray(0, at),
      Buffer.from(bytes).fill(bytes[at] ^ 1, at, at + 1),
    ]) {
      try {
        const dump = openDump(scratchFile('a', changed));
        outcomes.add(`complete ${dump.dump.about().complete}`).add(dump.cr.read(0xf0014));
      } catch (error) {
        outcomes.add(error.code);
      }
    }
  }
  t.strictSame([...outcomes].sort(), [0x20d, 'bad-file', 'complete false', 'unsupported']);
});

t.test('the text of mstdump, however it was saved', async (t) => {
  const text = '0x000f0014 0x000001f7\n0x00000004 0xffffffff\n0x00000000 0x00000001\n';
  const forms = {
    ...savedAs(text),
    'in capitals': text.toUpperCase(),
    cut: `${text}0x00000008 0x00`,
    failed: `${text}-E- Failed to read\n`,
  };
  for (const [how, bytes] of Object.entries(forms)) {
    const dump = openDump(scratchFile('a', bytes));
    t.strictSame(
      [dump.info.chip, dump.cr.readBlock(0, 2), dump.dump.about().complete],
      ['ConnectX-3 Pro', [1, 0xffffffff], !['cut', 'failed'].includes(how)],
      how,
    );
    t.throws(() => dump.cr.read(8), { code: 'unsupported' });
  }
  t.throws(() => openDump(scratchFile('a', 'hello\n')), {
    message: /neither an mftsh snapshot nor/,
  });
  t.throws(() => openDump(scratchFile('a', `${text}0x00000002 0x00000000\n`)), {
    message: /line 4 is not an aligned/,
  });
});

t.test("the vendor's cable dump", needs(samples), async (t) => {
  t.equal(
    mftsh(['-d', sample('debug/mstdump-qsfp-cable.txt'), '-e', 'dev.cr.read(0x14)']).stdout,
    '0x4a340000\n',
  );
});

t.test('diff shows addresses and bits, and can leave out what moves at rest', async (t) => {
  const { dev } = openSim(t, 'sim:cx5,fault=restless', { allow: ['write'] });
  const [first, rest, last] = [fresh(), fresh(), fresh()];
  dev.cr.write(0x1004, 0x0f);
  for (const file of [first, rest]) await dev.dump.snapshot(file, { list });
  dev.cr.write(0x1004, 0x8000003e);
  await dev.dump.snapshot(last, { list: scratchFile('l', '0x1004,600,\n') });
  t.has(await dev.dump.diff(first), {
    changed: 2,
    compared: 609,
    changes: [{ address: 0x1004, before: 0x0f, after: 0x8000003e, bits: 0x80000031 }],
  });
  t.equal(
    mftsh(['mlxdump', 'diff', first, last, '--rest', rest]).stdout,
    '0x00001004  0x0000000f -> 0x8000003e  bits 31,5:4,0\n1 of 607 dwords changed; 1 left out as changing at rest; 2 only in the earlier dump; 1 only in the later.\n',
  );
  await t.rejects(openSim(t, 'sim:cx7').dev.dump.diff(first), { message: /is of a ConnectX-5/ });
});

t.test('repeated snapshots, and the scan space where there is no list', async (t) => {
  const options = { cwd: scratch(), env: { MFTSH_VENDOR_DATA: scratch() } };
  t.match(
    mftsh(
      ['mlxdump', '-d', 'sim:cx5', 'snapshot', '--repeat', '2', '--interval', '0', '-o', 'x.dmp'],
      options,
    ).stdout,
    /4096 dwords/,
  );
  t.match(
    mftsh(['mlxdump', '-d', 'sim:cx3pro', 'snapshot'], options).stderr,
    /Install an mstflint package/,
  );
  t.strictSame(readdirSync(options.cwd), ['x-1.dmp', 'x-2.dmp']);
  t.has(await openSim(t, 'sim:cx5').dev.dump.diff(join(options.cwd, 'x-1.dmp')), {
    compared: 4096,
    changed: 0,
  });
});

t.test('resource dumps span replies, and follow each reference once', async (t) => {
  for (const name of ['sim:cx5', 'sim:spectrum2']) {
    const { dump } = openSim(t, name).dev;
    const brief = async (...args) =>
      (await dump.resource(...args)).map(({ name, index1, depth, data }) => [
        name,
        index1,
        depth,
        data.length,
      ]);
    t.strictSame(await brief('sim_health'), [['SIM_HEALTH', 0, 0, 3600]]);
    t.strictSame(await brief('SIM_QP', { index1: 7 }), [
      ['SIM_QP', 7, 0, 256],
      ['SIM_CQ', 7, 1, 64],
    ]);
    t.equal((await brief(0x1000, { index1: 7, depth: 0 })).length, 1);
    await t.rejects(brief('SIM_QP'), { message: 'SIM_QP needs index1' });
    await t.rejects(brief('SIM_QP', { index1: 999 }), {
      code: 'firmware-refused',
      message: /no such object/,
    });
  }
  await t.rejects(openSim(t, 'sim:cx5,fault=no-resource-dump').dev.dump.menu(), {
    code: 'unsupported',
  });
  await t.rejects(openSim(t, 'sim:cx3pro').dev.dump.menu(), { code: 'no-public-mechanism' });
});

t.test("the vendor's framing, and a real menu put back into bytes", needs(samples), async (t) => {
  const dwords = readFileSync(sample('debug/resource-dump-text.txt'), 'utf8')
    .match(/0x[\da-f]{8}/gi)
    .map(Number);
  t.strictSame(
    splitSegments(toBytes(dwords)).map(({ length }) => length),
    [16, 20, 144],
  );
  t.throws(() => splitSegments(toBytes(dwords.slice(0, -2))), { code: 'bad-reply' });

  const records = readFileSync(sample('debug/resource-menu-mlx5.txt'), 'utf8')
    .split(/Menu Record \d+/)
    .slice(1)
    .map((text) =>
      Object.fromEntries([...text.matchAll(/(\w+): (.*)/g)].map(([, ...pair]) => pair)),
    );
  const pair = (what) => [`support_${what}`, `must_have_${what}`];
  const counts = (n) => [
    ...pair(`num_of_obj${n}`),
    `num_of_obj${n}_supports_all`,
    `num_of_obj${n}_supports_active`,
  ];
  const flags = [...pair('index1'), ...pair('index2'), ...counts(1), ...counts(2)];
  const bytes = records.flatMap((record) => [
    toBytes([
      flags.reduce(
        (bits, flag, at) => bits | (record[flag] << (16 + at)),
        Number(record.segment_type),
      ),
    ]),
    ...['segment', 'index1', 'index2'].map((what) =>
      Buffer.concat([Buffer.from(record[`${what}_name`])], 16),
    ),
  ]);
  const menu = menuRecords(Buffer.concat([toBytes([0, records.length]), ...bytes]));
  t.equal(menu.length, 45);
  t.strictSame(menu[0], {
    type: 2,
    name: 'HW_CQPC',
    index1: 'QPN',
    index2: null,
    takes: ['index1'],
    needs: ['index1'],
  });
  t.strictSame(
    menu.map(({ takes }) => takes.includes('count2')),
    records.map((record) => record.support_num_of_obj2 === '1'),
  );
  t.ok(menu.some(({ name }) => name === 'QUERY_FTE_ALL'));
});

t.test('a snapshot that is cut short says so wherever it is used', async (t) => {
  const file = join(scratch(), 'a.mftsnap');
  mftsh(['mlxdump', '-d', 'sim:cx5', 'snapshot', '-o', file]);
  t.equal(mftsh(['mstdump', file]).stderr, '');
  writeFileSync(file, readFileSync(file).subarray(0, 1 << 16));
  const warning = `mftsh: ${file} is cut short or damaged, so it holds only part of the snapshot\n`;
  t.equal(mftsh(['mstdump', file]).stderr, warning);
  t.equal(mftsh(['mlxdump', '-d', 'sim:cx5', 'diff', file]).stderr, warning);
});
