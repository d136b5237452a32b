import t from 'tap';
import { needs, program } from '../support/needs.js';
import { scratch, scratchFile } from '../support/paths.js';
import { mftsh } from '../support/run.js';
import { CTRL_U, openTerminal } from '../support/terminal.js';

const after = (line, ...flags) =>
  JSON.parse(mftsh(['--sim', '--json', ...flags, 'completion', '--', ...line.split(' ')]).stdout);

t.test('the words come from the declarations', async (t) => {
  const expected = {
    mlxd: ['mlxdump'],
    '-d cx5 doc': ['doctor'],
    '--rec': ['--record'],
    '--record ': [],
    '--allow write,f': ['write,flash'],
    'mcra sim:cx3': ['sim:cx3pro'],
    'flint -i ': [],
    'flint -i a.bin ve': ['verify'],
    'flint -i a.bin ri ': [],
    'flint -allow_p': ['-allow_psid_change'],
    'mlxburn --use_image_r': ['--use_image_rom'],
    'mlxreg --show_': ['--show_reg', '--show_regs'],
    'mlxreg -d sim:cx5 --reg_name MTMP': ['MTMP'],
    'mlxdump -m ': ['fast', 'normal', 'full'],
    'mst ib ': ['add', 'del'],
    'sim ': ['exec', 'status', 'reset'],
    'run inv': ['inventory'],
    'absent ': [],
  };
  for (const [line, words] of Object.entries(expected)) t.strictSame(after(line), words, line);
  t.equal(mftsh(['completion', 'fish']).status, 2);
});

t.test("an outside plugin's words, less any that a shell would act on", async (t) => {
  const plugin = scratchFile(
    'a.js',
    `export default { name: 'a', commands: [
      { name: 'board', summary: '', usage: '', suggest: () => ['fan', 'f;an', 'f an'], run() {} }] }`,
  );
  t.strictSame(after('board f', '--plugin', plugin), ['fan']);
});

const SHELLS = {
  bash: [['--norc'], 'source <(mftsh completion bash)'],
  zsh: [['-f'], 'autoload compinit; compinit -u -D; source <(mftsh completion zsh)'],
};
const CARD = { vendor: '0x15b3', device: '0x1017' };

for (const [name, [args, setUp]] of Object.entries(SHELLS)) {
  t.test(`Tab in ${name}`, needs(program(name, name)), async (t) => {
    const files = Object.entries(CARD).map(([file, text]) => [
      `bus/pci/devices/0000:03:00.0/${file}`,
      text,
    ]);
    const env = { MFTSH_SYSFS: scratch(Object.fromEntries(files)), HOME: scratch() };
    const terminal = openTerminal(t, name, args, { env, cwd: scratch({ 'new.bin': '' }) });
    terminal.type(`${setUp}; PS1="at$((1 + 1)) "\r`);
    await terminal.shows(/^at2$/m);
    for (const [typed, completed] of [
      ['mftsh fli', 'mftsh flint'],
      ['mftsh flint -d 0000:0', 'mftsh flint -d 0000:03:00.0'],
      ['mftsh flint -i ne', 'mftsh flint -i new.bin'],
    ]) {
      terminal.type(`${CTRL_U}${typed}\t`);
      await terminal.shows({ test: (text) => text.endsWith(`at2 ${completed}`) });
      t.equal(terminal.text().split('\n').at(-1), `at2 ${completed}`);
    }
  });
}
