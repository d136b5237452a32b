// TypeScript, .load and the start-up file.
import { chmodSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { needs, root } from '../../support/needs.js';
import { scratch } from '../../support/paths.js';
import { checkLines, openPrompt } from '../../support/prompt.js';
import { mftsh } from '../../support/run.js';
import { savedAs } from '../../support/saved-as.js';

const LIBRARY = `#!/usr/bin/env -S mftsh run
import { hex, type Device } from 'mftsh';
import { ID_ADDRESS } from './parts/addresses.js';
import limits from './parts/limits.json';

export interface Report { id: string; hot: boolean }
export enum Unit { celsius = 'C' }

export function report(card: Device): Report {
  return { id: hex(card.cr.read(ID_ADDRESS)), hot: card.temp.read() > limits.hot };
}
export const fail = (at: number): number => dev.cr.read(at);
const { psid } = await dev.fw.query();
'not shown'
`;
const files = {
  'lib/report.ts': LIBRARY,
  'lib/parts/addresses.ts': 'export const ID_ADDRESS: number = 0xf0014;',
  'lib/parts/limits.json': '{ "hot": 40 }',
};

t.test('the prompt takes TypeScript', async (t) => {
  const terminal = await openPrompt(t);
  await checkLines(t, terminal, [
    ['const n: number = 1', ''],
    ['n as number', '1'],
    ['dev.cr.read(0xf0014 as number)', '0x0000020d'],
    ['(dev.fw.query() as any).psid!', 'SIM_0000000525'],
    ['type Pair = [number, number]; interface Named { name: string }', ''],
    ['enum Speed { slow, fast }', ''],
    ['Speed.fast', '1'],
    ['new Set<number>([1, 1]).size', '1'],
    ['class Box<T> { constructor(private value: T) {} get(): T { return this.value } }', ''],
    ['new Box<number>(3).get() satisfies number', '3'],
    ['{ a: n as number }', 'a  1'],
  ]);
  await terminal.enterPart('function twice(value: number): number {');
  await terminal.enterPart('  const factor: number =');
  await terminal.enterPart('    2; return factor * value');
  await terminal.submit('}');
  t.equal(await terminal.enter('twice(n)'), '2');
  t.equal(mftsh(['-e', 'const n: number = 2; n']).stdout, '2\n');
});

t.test('.load keeps the definitions, and .save keeps those too', async (t) => {
  const terminal = await openPrompt(t, { files });
  await checkLines(t, terminal, [
    ['.load lib/report.ts', ''],
    ['report(dev)', 'id   0x20d\nhot  true'],
    ['psid + Unit.celsius', 'SIM_0000000525C'],
    ['fail(3)', /^lib\/report.ts:12:52: dev.cr.read: address must .*\n {2}export const fail/s],
    ['.load ~/lib/report.ts', ''],
    ['.save job.js', /^Saved. Run it with: mftsh run --sim -d sim:cx5 job.js$/],
    ["(await import('./lib/parts/addresses.ts')).ID_ADDRESS", '983060'],
    ["import { basename } from 'node:path'; let typed: number", ''],
    ["basename('/a/b')", 'b'],
  ]);
  t.strictSame(mftsh(['run', '--sim', 'job.js'], { cwd: terminal.cwd }), {
    status: 0,
    stdout: 'id   0x20d\nhot  true\nSIM_0000000525C\n',
    stderr: '',
  });
});

t.test('a file that cannot be loaded says why, and none of it runs', async (t) => {
  const bad = {
    'bad.ts': 'globalThis.ran = true;\nconst n: = 1;\n',
    'cut.js': 'globalThis.ran = true;\nif (true) {\n',
    'self.txt': '.load self.txt\n',
    'steps.txt': '# Two readings\nmget_temp\ndev.temp.read()\n',
  };
  await checkLines(t, await openPrompt(t, { files: bad }), [
    ['.load bad.ts', 'bad.ts:2:10: SyntaxError: Unexpected "="\n  const n: = 1;\n           ^'],
    ['.load cut.js', /^cut.js:2:\d+: SyntaxError: the input ends in the middle of a statement$/],
    ['globalThis.ran', ''],
    ['.load none.js', 'cannot read the file none.js: no such file'],
    ['.load .', 'cannot read the file .: it is not a regular file'],
    ['.load', '.load takes one file name'],
    ['.load self.txt', 'self.txt:1: self.txt loads itself'],
    ['.load steps.txt', '47\n47 °C'],
  ]);
});

t.test('.load reads a file however it was saved', async (t) => {
  for (const [how, bytes] of Object.entries(savedAs('const word: string = `é\n`;\n'))) {
    const options = { cwd: scratch({ 'a.ts': bytes }), input: '.load a.ts\nword\n' };
    t.equal(mftsh(['--sim', '--json'], options).stdout, '"é\\n"\n', how);
  }
});

const config = (startUp, more) => scratch({ 'mftsh/startup.ts': startUp, ...more });

t.test('the start-up file is loaded at the prompt alone', async (t) => {
  const startUp = "const id = (): number => dev.cr.read(0xf0014);\ndev.allow('write');";
  const env = { XDG_CONFIG_HOME: config(startUp) };
  const terminal = await openPrompt(t, { env });
  t.match(terminal.text(), /these permissions: write\.\n.*\[write\]>$/s, 'the banner knows of it');
  await checkLines(t, terminal, [
    ['id()', '525'],
    ['.save job.js', /--allow write job.js$/],
  ]);
  const { cwd } = terminal;
  t.equal(
    mftsh(['run', '--sim', '-d', 'cx5', '--allow', 'write', 'job.js'], { cwd }).stdout,
    '525\n',
  );
  t.equal(mftsh(['--sim', '-e', 'typeof id'], { env }).stdout, 'undefined\n');
  const without = await openPrompt(t, { env: { ...env, MFTSH_NO_PLUGINS: '1' } });
  t.equal(await without.enter('typeof id'), 'undefined');
});

t.test('a start-up file that fails still leaves a prompt', async (t) => {
  const terminal = await openPrompt(t, { env: { XDG_CONFIG_HOME: config('\nnope()') } });
  t.match(terminal.text(), /startup.ts:2:1: ReferenceError: nope/);
  t.equal(await terminal.enter('6 * 7'), '42');
});

t.test('root loads nothing that another user could have written', needs(root), async (t) => {
  const startUp = "import './part.js';\nglobalThis.ran = true;";
  for (const open of ['mftsh', 'mftsh/startup.ts', 'mftsh/part.js']) {
    const XDG_CONFIG_HOME = config(startUp, { 'mftsh/part.js': 'globalThis.ran = true' });
    chmodSync(join(XDG_CONFIG_HOME, open), 0o777);
    const terminal = await openPrompt(t, { env: { XDG_CONFIG_HOME }, cols: 300 });
    t.match(
      terminal.text(),
      `it would run as root, and ${join(XDG_CONFIG_HOME, open)} is writable`,
    );
    t.equal(await terminal.enter('globalThis.ran'), '');
  }
});
