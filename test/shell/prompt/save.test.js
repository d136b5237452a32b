// The command that `.save` advises runs its script, which prints what the prompt did.
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { openPrompt } from '../../support/prompt.js';
import { run } from '../../support/run.js';

const SESSIONS = [
  ['', ["const other = open('cx3pro')", 'other.name + dev.name']],
  [
    '',
    [
      'x = 5',
      'const next = (x) => x + 1',
      'next(x)',
      'for (i = 0; i < 2; i++) print(i)',
      'for (let i = 0; i < 1; i++) print(i)',
    ],
  ],
  [
    '',
    [
      "import { join } from 'node:path'",
      "import { join, basename as base } from 'node:path'",
      "base(join('a', 'b'))",
    ],
  ],
  ['', ['say(); function say() { print(1) }', 'function say() { print(2) }', 'say()']],
  [
    '',
    [
      'for (var n = 0; n < 3; n++);',
      'n++',
      "path.basename('/a/b')",
      'if (n) { print(n) ; dev.fw.query().psid.trim() ; void 0 }',
    ],
  ],
  ['--trust ', ['new TextDecoder().decode(dev.flash.read(0, 4))']],
  ['--trust ', ['dev.flash.read(0, 4).readUInt32BE(0)']],
  ['--trust ', ['dev.flash.read(0, 4).toString()']],
  ['--trust ', ['os.EOL.length']],
  [
    '--write . --read . ',
    ["dev.fw.save('made').file.length > 0", "openImage('made').fw.query().psid"],
  ],
  ['--write . ', ["fs.writeFileSync('made', 'a')", '6 * 7']],
];

for (const [flags, lines] of SESSIONS) {
  t.test(lines.join('; '), async (t) => {
    const terminal = await openPrompt(t);
    const printed = [];
    for (const line of lines) printed.push(await terminal.enter(line));
    const [, command] = /Run it with: (.*)/.exec(await terminal.enter('.save job.js'));
    t.equal(command.split('--sim')[0], `mftsh run ${flags}`);
    rmSync(join(terminal.cwd, 'made'), { force: true });
    t.strictSame(run('sh', ['-c', command], { cwd: terminal.cwd }), {
      status: 0,
      stdout: `${printed.filter(Boolean).join('\n')}\n`,
      stderr: '',
    });
  });
}
