import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { needs, program } from '../../support/needs.js';
import { ROOT, scratch } from '../../support/paths.js';
import { mftsh, run } from '../../support/run.js';

const tools = needs(program('i2cdetect', 'i2c-tools'), program('cc', 'build-essential'));

t.test('a scan makes the probes of i2cdetect, and draws its grid', tools, async (t) => {
  const folder = scratch();
  const env = { LD_PRELOAD: join(folder, 'shim.so'), BUS_LOG: join(folder, 'log') };
  const source = join(ROOT, 'test/transports/i2c/bus-shim.c');
  t.has(run('cc', ['-shared', '-fPIC', '-o', env.LD_PRELOAD, source]), { status: 0 });
  const gridAndProbes = ({ stdout }) => ({
    grid: stdout
      .split('\n')
      .slice(0, 9)
      .map((line) => line.trimEnd()),
    probes: readFileSync(env.BUS_LOG, 'utf8'),
  });
  const theirs = gridAndProbes(run('i2cdetect', ['-y', '977'], { env }));
  const ours = gridAndProbes(mftsh(['-d', '/dev/i2c-977', '-e', 'dev.i2c.scan()'], { env }));
  t.match(theirs.grid.join('\n'), /UU.* 48 .*50: 50/s);
  t.strictSame(ours, theirs);
  t.match(mftsh(['mcra', '/dev/i2c-977', '0'], { env }), { status: 1, stderr: /has no CR space/ });
});
