import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { accessesOf, openSim } from '../support/lab.js';
import { needs, samples } from '../support/needs.js';
import { fixture, sample, scratch, scratchFile } from '../support/paths.js';
import { mftsh } from '../support/run.js';
import { savedAs } from '../support/saved-as.js';

const allow = ['experimental'];
const V1 = fixture('mcg-v1.json');

t.test('a ConnectX-3 is walked only when asked, and the saved table reads the same', async (t) => {
  const { dev, card, session } = openSim(t, 'sim:cx3pro');
  const before = accessesOf(card);
  await t.rejects(dev.mcg.list(), { code: 'permission', hint: /--allow experimental/ });
  t.equal(accessesOf(card), before);
  dev.allow(...allow);
  const save = join(scratch(), 'table.json');
  const listing = await dev.mcg.list({ save });
  t.has(listing, {
    mode: 'B0',
    entryBytes: 1024,
    hashEntries: 4096,
    entries: 8192,
    duplicates: [{ count: 2 }],
    problems: ['entry 0x7c0 has 70 QPs, and only 64 could be read'],
  });
  t.has(listing.groups, [
    { index: 0xb2, port: 1, unicast: true },
    { bucket: 0x139, mac: 'ff:ff:ff:ff:ff:ff', qps: [0x4a, 0x4b], next: 0x1000 },
    { bucket: 0x139, index: 0x1000, hops: 1 },
    { index: 0x1001, hops: 2, port: 2, mac: '01:80:c2:00:00:0e' },
    { protocol: 'IPv4', members: 70 },
    {
      protocol: 'IPv6',
      gid: 'ff0e:0000:0000:0000:0000:0000:e000:0001',
      qps: [0x208],
      loopbackBlocked: [0x208],
    },
    { index: 0xe3f },
  ]);
  for (const file of [save, V1])
    t.strictSame(
      (await session.openWith('openMulticastTable', [file]).mcg.list()).groups.slice(1),
      listing.groups.slice(1),
    );
});

t.test('a loop, a refusal and managed steering are reported as they are', async (t) => {
  const list = (fault) =>
    openSim(t, `sim:cx3pro,fault=${fault}`, { allow }).dev.mcg.list({ hashEntries: 4096 });
  t.match((await list('mcg-loop')).problems[0], /0x1001 links to 0x1000.*a loop/);
  await t.rejects(list('no-mcg-command'), {
    code: 'firmware-refused',
    status: 2,
    message: /command 0xb: bad opcode/,
  });
  await t.rejects(list('managed-steering'), { code: 'no-public-mechanism' });
  await t.rejects(openSim(t, 'sim:spectrum2').dev.mcg.list(), { code: 'no-public-mechanism' });
});

t.test('the permission may follow the tool, or come from the prompt', async (t) => {
  t.match(
    mftsh(['mlxmcg', '-d', 'sim:cx3pro', '--allow', 'experimental']).stdout,
    /Duplicated MCGS: 1/,
  );
  const input = "dev.allow('experimental');\nmlxmcg -q\nmlxmcg -d sim:cx3";
  t.match(mftsh(['-d', 'sim:cx3pro'], { input }), {
    stdout: /Duplicated MCGS: 1/,
    stderr: /permission on sim:cx3\./,
  });
});

t.test("the vendor's flags", async (t) => {
  const lines = (file, ...flags) =>
    mftsh(['mlxmcg', '-f', file, ...flags])
      .stdout.replace(/ +/g, ' ')
      .split('\n');
  t.equal(lines(V1)[0], 'MCG table size: 8 K entries, Hash size: 4 K entries, Entry size: 1024 B');
  t.equal(
    lines(V1, '-q', '-c')[4],
    '139 1001 -- -- L2 -- 2 -- 01:80:c2:00:00:0e -- -- -- -- -- -- -- -- 0 2 48',
  );
  t.match(lines(V1, '-p', '(128, 256, 8192)'), [
    /Hash size: 256 entries, Entry size: 128 B/,
    /^Bucket/,
    /^b2 /,
    'Duplicated MCGS: 0',
  ]);
  const table = JSON.parse(readFileSync(V1, 'utf8'));
  table.contents[5] = '0004008000000000';
  const emptyHead = scratchFile('a', JSON.stringify(table));
  t.match(lines(emptyHead, '-q', '-a').slice(1, 3), [/^5 5 /, /^5 1002 /]);
  t.strictSame(lines(emptyHead), lines(V1));
  for (const [how, bytes] of Object.entries(savedAs(readFileSync(V1, 'utf8'))))
    t.strictSame(lines(scratchFile('a', bytes)), lines(V1), how);
});

t.test("the vendor's columns", needs(samples), async (t) => {
  const header = readFileSync(sample('debug/mlxmcg-connectx3.txt'), 'utf8').split('\n')[2];
  t.equal(mftsh(['mlxmcg', '-q', '-f', V1]).stdout.split('\n')[0].replace(/ +/g, ' '), header);
});

t.test(
  'a later card lists its flow-table segments, unless a plugin supplies a table',
  async (t) => {
    t.strictSame(
      (await openSim(t, 'sim:cx5').dev.mcg.list()).segments.map(
        ({ name, bytes }) => `${name} ${bytes}`,
      ),
      ['QUERY_FT_ALL 64', 'QUERY_FG_ALL 128', 'QUERY_FTE_ALL 512'],
    );
    const entry = Buffer.from(`0000000040000001${'00'.repeat(24)}00000007`, 'hex');
    const multicastTable = () => ({ hashEntries: 1, entries: 2, readEntry: () => entry });
    const { dev } = openSim(t, 'sim:cx5', {
      plugins: [{ name: 'own', backends: [{ chips: ['cx5'], multicastTable }] }],
    });
    t.has((await dev.mcg.list()).groups, [{ protocol: 'L2', qps: [7] }]);
  },
);
