import { join } from 'node:path';
import { mstflint, rig } from '../support/needs.js';
import { scratch } from '../support/paths.js';
import { inLab } from '../support/rig.js';
import { mftsh, run } from '../support/run.js';
import { PEAK_MB, atMost, inTurns, printed, timed, under } from './measure.js';

export const needs = [rig, mstflint];

const GET = '-d 03:00.0 --reg_name MTMP --get --indexes sensor_index=0,slot_index=0';

export async function* rows() {
  const gets = inLab(['sim:cx5'], {
    warm: `mftsh mlxreg ${GET}`,
    ours: `mftsh mlxreg ${GET}`,
    peer: `mstreg ${GET}`,
  });
  yield {
    what: '`mlxreg --get` of MTMP',
    unit: 'config calls',
    peerName: '`mstreg`',
    ours: gets.ours.configCalls,
    peer: gets.peer.configCalls,
    target: atMost(0.333),
  };

  const cwd = scratch();
  const peak = (code) =>
    printed(
      mftsh(['-d', 'sim:spectrum4', '--allow', 'write', '-e', `${code}; ${PEAK_MB}`], { cwd }),
    );
  const shell = (command) => () =>
    printed(run('bash', ['-c', timed(`{ ${command}; [ $? -le 1 ]; }`)], { cwd }));
  const snapshot = peak("await dev.dump.snapshot('a')");
  peak(
    "for (const { address } of (await openDump('a').dump.cr()).filter((_, n) => n % 100 === 50)) dev.cr.write(address, 1); await dev.dump.snapshot('b')",
  );
  shell('mftsh mstdump a >a.txt; mftsh mstdump b >b.txt')();
  const idle = peak('0');
  const memory = { unit: 'MB', peerName: 'an idle shell', peer: idle, target: under(250) };
  yield { what: 'Snapshot of Spectrum-4, peak memory', ours: snapshot, ...memory };
  for (const [kind, extension] of [
    ['snapshots', ''],
    ['text dumps', '.txt'],
  ]) {
    const [a, b] = ['a', 'b'].map((name) => join(cwd, name + extension));
    yield {
      what: `Diff of two such ${kind}, peak memory`,
      ours: peak(`await openDump('${b}').dump.diff('${a}')`),
      ...memory,
    };
    yield {
      what: `Diff of two such ${kind}`,
      unit: 'ms',
      peerName: '`diff` on the text',
      target: atMost(1),
      ...(await inTurns(5, {
        ours: shell(`mftsh mlxdump diff ${a} ${b}`),
        peer: shell('diff a.txt b.txt'),
      })),
    };
  }
}
