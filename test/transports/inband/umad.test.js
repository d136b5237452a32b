// What ibsim cannot show: several adapters, the header as the kernel gets it, and failures.
import { join } from 'node:path';
import t from 'tap';
import { needs, program } from '../../support/needs.js';
import { ROOT, scratch } from '../../support/paths.js';
import { jsonLines, mftsh, run } from '../../support/run.js';

t.test('a missing library is named', async (t) => {
  t.match(mftsh(['mcra', 'lid-3', '0']), { status: 1, stderr: /needs libibumad .*libibumad3/s });
  const [findings] = jsonLines(mftsh(['--json', 'doctor']).stdout);
  t.match(
    findings.find(({ path }) => path === 'in-band'),
    { state: 'unavailable', code: 'missing-dependency' },
  );
});

t.test('over a mock library', needs(program('cc', 'build-essential')), async (t) => {
  const library = join(scratch(), 'mock.so');
  const source = join(ROOT, 'test/transports/inband/mock-umad.c');
  t.equal(run('cc', ['-shared', '-fPIC', '-o', library, source]).status, 0);
  const evaluate = (fault, code) =>
    mftsh(['--json', '--allow', 'write', '-e', code], {
      env: { MFTSH_LIBIBUMAD: library, MOCK_UMAD: fault, MTCR_IB_SL: '2' },
    });
  const codes = (...calls) =>
    `[${calls.map((call) => `() => ${call}`)}].map((f) => { try { return f() } catch (e) { return e.code } })`;

  const written = evaluate('', "open('lid-0x123').cr.write(0x2000, 1)");
  t.strictSame(written.stderr.trim().split('\n'), [
    'port 12 class 10 timeout 1000 retries 0 to 0000000180010000012302',
    'port 12 class 10 timeout 3000 retries 0 to 0000000180010000012302',
  ]);

  const read = (name) => `open('${name}').cr.read(0)`;
  for (const [fault, calls, expected] of [
    ['denied', [read('lid-3'), read('lid-3,mock0')], ['not-root', 'no-device']],
    ['no-smp', [read('iblid-3'), read('lid-3')], ['unsupported', 0x20d]],
    [
      'unplugged',
      ["(globalThis.d = open('lid-3')).cr.write(0, 1)", 'd.cr.read(0)', read('lid-3')],
      ['outcome-unknown', 'device-lost', 0x20d],
    ],
  ]) {
    t.strictSame(jsonLines(evaluate(fault, codes(...calls)).stdout), [expected], fault);
  }
});
