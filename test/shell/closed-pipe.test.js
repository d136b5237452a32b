import t from 'tap';
import { scratch } from '../support/paths.js';
import { mftsh, run } from '../support/run.js';
import { keptCard } from '../support/script.js';

const firstLineOf = (command, cwd) =>
  run('bash', ['-c', `timeout 60 mftsh ${command} | head -n 1; echo $PIPESTATUS`], { cwd });

const WRITERS = {
  'print(1)': '',
  'console.log(1)': '',
  'console.error(1)': '2>&1',
};

t.test(
  'a closed pipe ends any code quietly, with its locks and trace mask given back',
  async (t) => {
    for (const [write, redirection] of Object.entries(WRITERS)) {
      const code = `await dev.trace.stream({ mask: 1 }).next(); for (;;) { dev.temp.read(); ${write} }`;
      const cwd = scratch({ 'flood.ts': code, lines: `${code}\n` });
      for (const form of ['run flood.ts', 'run --trust flood.ts', '-e "$(cat lines)"', '<lines']) {
        const card = keptCard();
        const result = firstLineOf(`-d ${card.name} ${form} ${redirection}`, cwd);
        t.strictSame(result, { status: 0, stdout: '1\n141\n', stderr: '' }, `${form}: ${write}`);
        const { semaphores, trace } = card.state();
        t.strictSame([semaphores, trace.mask], [{}, 0]);
      }
    }
  },
);

t.test('and so it ends a command', async (t) => {
  for (const command of [
    'mcra sim:cx5 0x1000,0x20000',
    'itrace -d sim:cx5 -w',
    `--sim -e 'for (;;) process.stdout.write("1\\n")'`,
    `--sim --verbose -e 'for (;;) dev.cr.read(0)' 2>&1`,
  ]) {
    const { stdout, stderr } = firstLineOf(command);
    t.strictSame([stdout.split('\n').slice(1), stderr], [['141', ''], ''], command);
  }
});

t.test('but a burn that has begun is finished', async (t) => {
  const [cwd, card] = [scratch(), keptCard()];
  mftsh(['flint', '-d', 'sim:cx5,fw=16.36.1000', 'ri', 'new.bin'], { cwd });
  const burn = `mftsh flint -d ${card.name} -i new.bin -y b | sed '/\\.\\.\\.$/q' >/dev/null`;
  t.equal(run('bash', ['-c', burn], { cwd }).stderr, '');
  t.match(mftsh(['flint', '-d', card.name, 'q']).stdout, /^FW Version: +16\.36\.1000$/m);
  t.strictSame(card.state().semaphores, {});
});
