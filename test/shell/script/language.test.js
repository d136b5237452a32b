import { chmodSync } from 'node:fs';
import t from 'tap';
import { scratchFile } from '../../support/paths.js';
import { jsonLines, run } from '../../support/run.js';
import { savedAs } from '../../support/saved-as.js';
import { runScript } from '../../support/script.js';

t.test('TypeScript, await, imports, arguments and the exit status', async (t) => {
  const files = {
    'main.ts': `import { ID } from './lib/ids.js';
      import limits from './limits.json';
      import { open as openCard } from 'mftsh';
      const id: number = dev.cr.read(ID);
      await sleep(1);
      print(id, dev.cr.read(ID));
      console.log('%s %d', args, limits.most, openCard('cx3pro').info.chip, devices.length);
      console.error('aside');
      exit(7);
      print('not reached');`,
    'lib/ids.ts': 'export const ID: number = 0xf0014;',
    'limits.json': '{ "most": 95 }',
  };
  t.has(runScript(files, ['--sim'], ['-x', 'two words']), {
    status: 7,
    stdout: "525 0x0000020d\n[ '-x', 'two words' ] 95 ConnectX-3 Pro 5\n",
    stderr: 'aside\n',
  });
});

t.test('bytes, BigInt, streams, progress, cancellation and typed errors cross', async (t) => {
  const { stdout, stderr } = runScript(
    `const bytes = await dev.flash.read(0, 4);
    print([bytes instanceof Uint8Array, bytes.buffer.byteLength, bytes]);
    for await (const e of dev.trace.stream()) { print(typeof e.timestamp); break }
    const stop = new AbortController();
    let seen;
    const onProgress = (progress) => { seen = progress; stop.abort() };
    await dev.flash.read(0, 1 << 24, { signal: stop.signal, onProgress })
      .catch((error) => print([error.code, seen.total, seen.unit]));
    try { dev.cr.read(3) } catch (error) { print([error instanceof MftshError, error.code]) }
    print(dev.cr.batch(Array(20).fill(0xf0014)));`,
    ['--sim', '--json'],
  );
  t.equal(stderr, '');
  t.strictSame(jsonLines(stdout), [
    [true, 4, '4d544657'],
    'bigint',
    ['interrupted', 1 << 24, 'bytes'],
    [true, 'bad-argument'],
    Array(20).fill(0x20d),
  ]);
});

t.test("an error names the line of the user's source", async (t) => {
  const types = 'interface A {\n  a: 1;\n}\n';
  const cases = [
    [`${types}null.x;`, /^mftsh: main.ts:4:\d+: TypeError/],
    [`${types}\ndev.cr.read(3);`, /^mftsh: main.ts:5:\d+: dev.cr.read: address must be/],
    [`${types}await dev.flash.read(-1, 4);`, /^mftsh: main.ts:4:\d+: dev.flash.read/],
    [`${types}const = 1;`, /^mftsh: main.ts:4:7: Expected identifier/],
    [`${types}Promise.reject(new Error('stray')); await sleep(5e3)`, /main.ts:4:\d+: Error: stray/],
    [
      { 'main.ts': "import './b'", 'b.ts': '\nthrow new Error("b")' },
      /^mftsh: b.ts:2:\d+: Error: b/,
    ],
    ['await new Promise(() => {})', /awaits something that can never happen/],
  ];
  for (const [source, stderr] of cases) t.match(runScript(source), { status: 1, stderr });
});

t.test('a script runs by its first line', async (t) => {
  const file = scratchFile(
    'tool',
    '#!/usr/bin/env -S mftsh run --sim\nprint(dev.temp.read(), args[0])',
  );
  chmodSync(file, 0o755);
  t.strictSame(run(file, ['now']), { status: 0, stdout: '47 °C now\n', stderr: '' });
});

t.test('as editors save it', async (t) => {
  const source = '#!/usr/bin/env -S mftsh run\nprint(`é\n`.length, "sourceMappingURL=x")\n';
  for (const [how, bytes] of Object.entries(savedAs(source))) {
    t.equal(runScript({ 'main.ts': bytes }).stdout, '2 sourceMappingURL=x\n', how);
  }
});

t.test('--trust runs an ordinary Node module', async (t) => {
  const source = `import { basename } from 'node:path';
    const name: string = basename(process.cwd());
    setTimeout(() => print(name.slice(0, 7), hex(dev.cr.read(0xf0014)), args[0]), 1);`;
  const trusted = ['--sim', '--trust'];
  t.has(runScript(source, trusted, ['a']), { status: 0, stdout: 'scratch 0x20d a\n' });
  t.match(runScript('type A = 1;\n\nnull.x', trusted), {
    status: 1,
    stderr: /main.ts:3:\d+: Type/,
  });
  const endless = runScript('for (;;) dev.cr.read(0)', [...trusted, '--timeout', '1']);
  t.match(endless.stderr, /time limit of 1 s/);
  t.not(endless.status, 0);
});
