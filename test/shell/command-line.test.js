import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { scratch } from '../support/paths.js';
import { jsonLines, mftsh, run, start } from '../support/run.js';
import { savedAs } from '../support/saved-as.js';

const shown = (code, ...flags) => mftsh(['--sim', ...flags, '-e', code]).stdout;

t.test('results in their views', async (t) => {
  t.equal(shown('dev.cr.read(0xf0014)'), '0x0000020d\n');
  t.equal(shown('dev.cr.read(0xf0014) + 1'), '526\n');
  t.equal(shown('dev.temp.read()'), '47 °C\n');
  t.match(shown('dev.flash.read(1, 3)'), /^00000001 {2}54 46 57 +\|TFW\|\n$/);
  t.match(shown('dev.i2c.scan()'), /^50: 50 -- -- -- -- -- 56 --/m);
  t.equal(
    shown('[{ address: 16, a: "é中" }, { address: 32, b: 1 }]').split('\n')[0],
    'address     a    b',
  );
  t.equal(shown('"a\\x1b[2Jb"'), 'a\\x1b[2Jb\n', 'control characters are escaped');
});

t.test('--json', async (t) => {
  t.equal(shown('dev.flash.read(0, 4)', '--json'), '"4d544657"\n');
  t.equal(shown('({ a: undefined, b: 5n })', '--json'), '{"a":null,"b":"5"}\n');
  const events = jsonLines(shown('dev.trace.stream({ count: 2 })', '--json'));
  t.match(events, [{ message: /thermal/, lost: false }, { timestamp: /^\d+$/ }]);
  const failed = mftsh(['--sim', '--json', '-e', 'dev.cr.write(0, 0)']);
  t.has(failed, { status: 1, stdout: '' });
  t.equal(JSON.parse(failed.stderr).error.code, 'permission');
});

t.test('an error is one line', async (t) => {
  t.strictSame(mftsh(['--sim', '-e', 'dev.cr.read(3)']), {
    status: 1,
    stdout: '',
    stderr:
      'mftsh: dev.cr.read: address must be an unsigned 32-bit multiple of 4, not 3. ' +
      'See help(dev.cr.read).\n',
  });
  t.match(mftsh(['-e', 'new Promise(() => {})']), { status: 1, stderr: /can never happen/ });
  t.match(mftsh(['--nope']), { status: 2, stderr: /--nope/ });
  t.match(mftsh(['nope']), { status: 2, stderr: /"nope" is not a command/ });
  t.match(mftsh(['-d', 'nope', '-e', '1']), { status: 1, stderr: /no device is called "nope"/ });
});

t.test('without a person at the prompt, nothing falls back to the simulator', async (t) => {
  t.match(mftsh(['-e', 'dev.temp.read()']), { status: 1, stderr: /no card was found/ });
  t.match(mftsh([], { input: 'dev.temp.read()\n' }), { status: 1, stderr: /no card was found/ });
  t.match(mftsh(['mget_temp', '-d', 'cx5']), { status: 1, stderr: /no device is called/ });
  t.match(mftsh(['mst', 'status']).stdout, /No MST devices were found/);
});

t.test('piped input', async (t) => {
  const input = 'const id = await dev.cr.read(\n0xf0014)\n# é\nid * 2\nmcra 0xf0014\n!echo é\n';
  for (const [how, bytes] of Object.entries({ plain: input, ...savedAs(input) })) {
    t.has(mftsh(['--sim'], { input: bytes }), { status: 0, stdout: '1050\n0x0000020d\né\n' }, how);
  }
  t.match(mftsh(['--sim'], { input: '1\nnope\n2\n' }), {
    status: 1,
    stdout: /^1\n$/,
    stderr: /line 2: ReferenceError/,
  });
  t.match(mftsh(['--sim'], { input: 'f(\n' }), { status: 1, stderr: /middle of a statement/ });
});

t.test('a closed pipe ends an endless loop quietly', async (t) => {
  const { stdout, stderr } = run('sh', ['-c', 'mftsh --sim -e "for (;;) print(1)" | head -n 1']);
  t.strictSame([stdout, stderr], ['1\n', '']);
});

t.test('a slow reader gets every line', async (t) => {
  const script = 'mftsh -e "for (let n = 0; n < 1e5; n++) print(n)" | (sleep 0.5; wc -l)';
  t.equal(run('sh', ['-c', script]).stdout, '100000\n');
});

for (const [signal, status] of Object.entries({ SIGINT: 130, SIGTERM: 143, SIGHUP: 129 })) {
  t.test(`${signal} in a busy loop frees every lock and puts the mask back`, async (t) => {
    const folder = scratch();
    const code = `await dev.trace.stream({ mask: 1 }).next(); print('go'); for (;;) dev.temp.read()`;
    const { child, shows, ended } = start(['-d', `sim:cx5,state=${folder}`, '-e', code]);
    await shows(/go/);
    writeFileSync(join(folder, 'card.json'), '{}');
    child.kill(signal);
    t.equal((await ended).status, status);
    const { semaphores, trace } = JSON.parse(readFileSync(join(folder, 'card.json'), 'utf8'));
    t.strictSame([semaphores, trace.mask], [{}, 0]);
  });
}

t.test('doctor', async (t) => {
  t.match(mftsh(['doctor']).stdout, /host +pci +unavailable +sysfs lists no .*\n +Next: .*--sim/);
  t.match(mftsh(['doctor', 'sim:cx5']).stdout, /sim:cx5 +firmware +ok +runs 16.35.2000/);
  const { status, stdout } = mftsh(['doctor', '--json', 'sim:cx5,fault=not-ready']);
  t.equal(status, 1);
  t.match(JSON.parse(stdout).at(-1), { code: 'firmware-not-ready', nextStep: /booting/ });
});

t.test("links run as the tools, and never replace the vendor's", async (t) => {
  const folder = scratch();
  mftsh(['link', folder]);
  t.equal(run(join(folder, 'mget_temp'), ['-d', 'sim:cx5']).stdout, '47\n');
  const taken = scratch({ mcra: 'theirs' });
  t.match(mftsh(['link', taken]), { status: 1, stderr: /no link was made/ });
  t.equal(readFileSync(join(taken, 'mcra'), 'utf8'), 'theirs');
});

t.test('the simulator needs no addon', async (t) => {
  const env = { MFTSH_NO_ADDON: '1' };
  t.equal(mftsh(['mcra', 'sim:cx3', '0xf0014'], { env }).stdout, '0x000001f5\n');
  t.match(mftsh(['doctor'], { env }).stdout, /addon +unavailable/);
});
