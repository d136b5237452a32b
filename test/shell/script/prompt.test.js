import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { needs, rig } from '../../support/needs.js';
import { MFTSH, scratch } from '../../support/paths.js';
import { labCommand } from '../../support/rig.js';
import { mftsh } from '../../support/run.js';
import { CTRL_C, CTRL_D, openTerminal } from '../../support/terminal.js';

t.test('.save makes a script that prints what the prompt did', async (t) => {
  const cwd = scratch();
  const terminal = openTerminal(t, MFTSH, ['--sim'], { cwd });
  await terminal.enter('nope()');
  const lines = [
    'const a = 1',
    'const a = 0xf0014',
    'dev.cr.read(a)',
    '_ + 1',
    'total = 3',
    'dev.flash.read(0, 4)',
    "use('cx3pro').name",
    'dev.cr.read(a)',
  ];
  const shown = [];
  for (const line of lines) shown.push(await terminal.enter(line));
  t.match(
    await terminal.enter('.save job.js'),
    /Run it with: mftsh run --sim -d sim:cx5 -d cx3pro job.js/,
  );
  t.match(await terminal.enter('.save job.js'), /exists already/);
  const { stdout, stderr } = mftsh(['run', '--sim', '-d', 'sim:cx5', '-d', 'cx3pro', 'job.js'], {
    cwd,
  });
  t.strictSame({ stdout, stderr }, { stdout: `${shown.filter(Boolean).join('\n')}\n`, stderr: '' });
});

const JOBS = {
  'read.ts': 'print(dev.cr.read(0x1000)); dev.cr.write(0x1000, Number(args[0]))',
  'spin.js': 'print("spinning"); for (;;) dev.temp.read()',
};

async function runJobs(t, terminal) {
  t.match(await terminal.enter('.run read.ts 1'), /needs the "write" permission/);
  await terminal.enter("dev.allow('write'), dev.cr.write(0x1000, 5)");
  t.equal(await terminal.enter('.run read.ts 6'), '0x00000005');
  terminal.type('.run spin.js\r');
  await terminal.shows(/^spinning$/m);
  terminal.type(CTRL_C);
  await terminal.shows(/interrupted/);
  t.equal(await terminal.enter('dev.cr.read(0x1000)'), '0x00000006');
  t.equal(await terminal.enter('dev.temp.read()'), '47 °C');
}

t.test('.run on a simulated card', (t) =>
  runJobs(t, openTerminal(t, MFTSH, ['--sim'], { cwd: scratch(JOBS) })),
);

t.test('.run through sysfs', needs(rig), (t) =>
  runJobs(t, openTerminal(t, ...labCommand(['sim:cx5'], [MFTSH]), { cwd: scratch(JOBS) })),
);

t.test('a line with an access key is kept neither in the history nor by .save', async (t) => {
  const cwd = scratch();
  const terminal = openTerminal(t, MFTSH, ['--sim'], {
    cwd,
    env: { MFTSH_HISTORY: join(cwd, 'history') },
  });
  for (const line of ['6 * 7', 'flint hw_access enable 5ec2e7', "key = '5ec2e7'", '.save job.js']) {
    await terminal.enter(line);
  }
  terminal.type(CTRL_D);
  await terminal.ended;
  for (const name of ['history', 'job.js']) {
    const text = readFileSync(join(cwd, name), 'utf8');
    t.match(text, '6 * 7');
    t.notMatch(text, '5ec2e7');
  }
});
