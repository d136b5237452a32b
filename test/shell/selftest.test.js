import { chmodSync, readFileSync, readdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { Checklist } from '../../shell/selftest/check.ts';
import { checkShortcuts } from '../../shell/selftest/shortcut-checks.ts';
import { contextOf } from '../../plugins/runtime/context.ts';
import { openSim } from '../support/lab.js';
import { mstflint, needs, rig } from '../support/needs.js';
import { MFTSH, fixture, scratch } from '../support/paths.js';
import { checkRigClean, inLab } from '../support/rig.js';
import { jsonLines, mftsh } from '../support/run.js';

const statesOf = ({ checks }) => Object.fromEntries(checks.map(({ name, state }) => [name, state]));
const recorded = ({ checks }) =>
  checks.filter(({ group, name }) => group !== 'mstflint' && name !== 'firmware trace');

function selftest(...args) {
  const cwd = scratch();
  const { status, stdout, stderr } = mftsh(['selftest', '--json', ...args], { cwd });
  return { status, stderr, cwd, report: jsonLines(stdout)[0] };
}

t.test(
  'on a card it agrees with mstflint, changes nothing, and replays',
  needs(rig, mstflint),
  async (t) => {
    const folder = join(scratch(), 'out');
    const seen = inLab(['sim:cx5'], { selftest: `mftsh selftest -d 03:00.0 -o ${folder}` });
    t.match(seen.selftest, {
      status: 0,
      stderr: /^$/,
      stdout: /mstflint +ok +both say 16.35.2000, SIM_/,
    });
    checkRigClean(t, seen);
    t.strictSame(readdirSync(folder), ['recording.jsonl', 'report.json']);
    const report = JSON.parse(readFileSync(join(folder, 'report.json'), 'utf8'));
    const others = Object.entries(statesOf(report)).filter(([, state]) => state !== 'ok');
    t.strictSame(others, [['I2C', 'skipped']]);
    t.hasOwnProps(statesOf(report), [
      'firmware trace',
      'MTRC_CAP',
      'MTRC_STDB',
      'PCAM',
      'PTER',
      'resource menu',
      'QUERY_FTE_ALL',
      'mstmcra',
      'mstvpd',
    ]);
    const stored = JSON.parse(readFileSync(fixture('selftest-v1.json'), 'utf8'));
    t.hasOwnProps(report, Object.keys(stored));
    t.hasOwnProps(report.checks[0], Object.keys(stored.checks[0]));

    const changes = jsonLines(readFileSync(join(folder, 'recording.jsonl'), 'utf8'))
      .slice(1)
      .filter(
        ({ call, args }) => /write|send/.test(call) || /"(write|set)"/.test(JSON.stringify(args)),
      );
    t.strictSame(
      changes.map(({ args }) => args[0].id),
      [0x9042],
      'only MTRC_STDB, a read sent as a set',
    );

    const again = mftsh([...report.replay.split(' ').slice(1), '--json'], { cwd: folder });
    t.has(again, { status: 0, stderr: '' });
    t.strictSame(recorded(jsonLines(again.stdout)[0]), recorded(report));
    t.equal(readdirSync(folder).length, 2);
  },
);

t.test(
  'another answer from mstflint fails it, and a link to mftsh is no witness',
  needs(rig),
  async (t) => {
    const tools = scratch({ mstmcra: '#!/bin/sh\necho 0x00000001\n' });
    chmodSync(join(tools, 'mstmcra'), 0o755);
    symlinkSync(MFTSH, join(tools, 'mstvpd'));
    const { selftest } = inLab(['sim:cx3pro'], {
      selftest: `PATH=${tools} ${process.execPath} ${MFTSH} selftest --json`,
    });
    t.equal(selftest.status, 1);
    t.match(jsonLines(selftest.stdout)[0].checks.slice(-3, -1), [
      { state: 'differs', detail: 'it says 0x00000001, and mftsh 0x000001f7' },
      { state: 'unavailable', detail: 'mstvpd is not installed' },
    ]);
  },
);

t.test('what could upset a card waits for its permission', async (t) => {
  t.has(statesOf(selftest('-d', 'sim:cx3pro').report), {
    MTMP: 'unavailable',
    QUERY_HCA: 'skipped',
    READ_MCG: 'skipped',
  });
  const spare = selftest('-d', 'sim:cx3pro', '--allow', 'experimental', '--conservative');
  t.has(statesOf(spare.report), { QUERY_HCA: 'ok', READ_MCG: 'ok', 'batched reads': 'skipped' });
  const again = mftsh(spare.report.replay.split(' ').slice(1), {
    cwd: join(spare.cwd, 'mftsh-selftest'),
  });
  t.has(again, { status: 0, stderr: '' });
  const { checks } = selftest('-d', 'sim:cx5', '--allow', 'write').report;
  t.match(checks.find(({ name }) => name === 'firmware trace').detail, /with class ICMD on/);
  t.match(selftest('-d', 'sim:cx5', '--allow', 'flash'), { status: 2, stderr: /no use for/ });
});

t.test('a card that fails still gets its report', async (t) => {
  const { status, cwd } = selftest('-d', 'sim:cx5,unplug=400');
  const report = JSON.parse(readFileSync(join(cwd, 'mftsh-selftest/report.json'), 'utf8'));
  t.equal(status, 1);
  t.has(statesOf(report), { open: 'ok', 'CR space': 'ok', flash: 'failed' });
  t.equal(report.checks.find(({ name }) => name === 'flash').code, 'device-lost');
  t.match(selftest('-d', 'sim:cx5', '-o', cwd), { status: 1, stderr: /cannot make the folder/ });
});

t.test('a card on which the 8-byte read gives stale data is found out', async (t) => {
  const [sound, stale] = [openSim(t, 'sim:cx5'), openSim(t, 'sim:cx5', { faulty: true })];
  const readConfig = stale.card.readConfig.bind(stale.card);
  let last = 0;
  stale.card.readConfig = (offset, into) => {
    readConfig(offset, into);
    if (into.length === 2) [into[1], last] = [last, into[1]];
  };
  const list = new Checklist(() => undefined);
  await checkShortcuts(contextOf(sound.dev), () => contextOf(stale.dev), list);
  t.has(statesOf(list), { 'batched reads': 'differs', 'spaces probed on use': 'ok' });
});
