import { readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import t from 'tap';
import { needs, program } from '../../support/needs.js';
import { fixture, scratch, scratchFile } from '../../support/paths.js';
import { jsonLines, mftsh, run } from '../../support/run.js';
import { openSaved } from '../../support/trace.js';

const HOSTILE = '=cmd("a,b")\x1b[2J $end\n';
const [HEADER] = readFileSync(fixture('capture-v1.mftrace'), 'utf8').split('\n');
const CARD = '0000:03:00.0';
const ROWS = [
  [10, 'sample', CARD, 'temperature', null, '-3.25', -3.25, null],
  [12, 'sample', CARD, 'PPCNT[grp=0].octets', null, '', '18446744073709551615', null],
  [15, 'message', CARD, '0xb0', '0x10', HOSTILE],
  [14, 'loss', null, 'kernel', null, 'lost', 2, 'kernel'],
  [20, 'sample', CARD, 'PPCNT[grp=0].octets', null, '5', 5, null],
  { end: 'stopped' },
];
const CAPTURE = scratchFile(
  'a.mftrace',
  [HEADER, ...ROWS.map((row) => JSON.stringify(row)), ''].join('\n'),
);

async function exported(name) {
  const file = join(scratch(), name);
  await openSaved(CAPTURE).trace.export(file);
  return readFileSync(file, 'utf8');
}

t.test('text, JSON Lines and CSV keep a message as text', async (t) => {
  t.match((await exported('a.txt')).split('\n')[2], '0xb0 =cmd("a,b")\\x1b[2J $end\\x0a');
  t.strictSame(
    jsonLines(await exported('a.jsonl')),
    jsonLines(mftsh(['itrace', '--from', CAPTURE, '--json']).stdout),
  );
  t.notMatch(mftsh(['itrace', '--from', CAPTURE]).stdout, '\x1b');
  t.has(parse(await exported('a.csv'), { columns: true }), [
    { value: '-3.25' },
    { value: '18446744073709551615' },
    { message: `'${HOSTILE}`, timestamp: '16' },
    { cause: 'kernel' },
  ]);
});

t.test('a text export escapes a direction mark as the terminal does', async (t) => {
  const row = JSON.stringify([15, 'message', CARD, '0xb0', '0x10', 'a\u202eb']);
  const capture = scratchFile('mark.mftrace', `${HEADER}\n${row}\n{"end":"stopped"}\n`);
  const file = join(scratch(), 'mark.txt');
  await openSaved(capture).trace.export(file);
  t.match(readFileSync(file, 'utf8'), 'a\\u202eb');
  t.match(mftsh(['itrace', '--from', capture]).stdout, 'a\\u202eb');
});

t.test('Trace Event JSON', async (t) => {
  const { traceEvents } = JSON.parse(await exported('a.json'));
  t.has(traceEvents[0], { ph: 'M', name: 'process_name', args: { name: CARD } });
  t.strictSame(
    traceEvents.filter(({ ph }) => ph !== 'M').map(({ ph, ts }) => `${ph}${ts}`),
    ['C0', 'C2', 'i5', 'i5', 'C10'],
  );
  t.has(traceEvents[1], { name: 'temperature', args: { value: -3.25 } });
});

t.test(
  "VCD comes back from GTKWave's converters",
  needs(program('vcd2fst', 'gtkwave')),
  async (t) => {
    const cwd = scratch({ 'a.vcd': await exported('a.vcd') });
    const { stdout } = run('sh', ['-c', 'vcd2fst a.vcd a.fst && fst2vcd a.fst'], { cwd });
    t.match(
      stdout,
      /\$var real 64 \S+ temperature .*\$var wire 64 \S+ PPCNT_grp_0__octets .*\$var event 1 \S+ 0xb0 /s,
    );
    t.match(stdout, /r-3.25 .*#2000\nb1{64} .*#5000\n1\S+\n1\S+\n#10000\nb0*101 /s);
  },
);

t.test('an export that fails leaves no file', async (t) => {
  const folder = scratch();
  const damaged = scratchFile('a', `${readFileSync(CAPTURE, 'utf8')}oops\n`);
  await t.rejects(openSaved(damaged).trace.export(join(folder, 'a.csv')), {
    message: /is damaged/,
  });
  await t.rejects(openSaved(CAPTURE).trace.export(join(folder, 'a.xyz')), {
    message: /tells no format/,
  });
  t.strictSame(readdirSync(folder), []);
});
