import { readdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { openLockFiles } from '../../../transports/pci/lock-files.ts';
import { scratch } from '../../support/paths.js';
import { run } from '../../support/run.js';

t.test("both of the vendor's files are locked", async (t) => {
  const folder = (process.env.MFTSH_LOCK_DIR = scratch());
  const lock = openLockFiles('0000:03:00.0');
  const areFree = () =>
    readdirSync(folder).map(
      (name) => run('flock', ['-n', join(folder, name), 'true']).status === 0,
    );
  t.strictSame(readdirSync(folder), ['0000:03:00.0_config', '0000:03:00.0_mem']);
  lock.lock();
  t.strictSame(areFree(), [false, false]);
  lock.unlock();
  t.strictSame(areFree(), [true, true]);
  lock.close();
});

t.test('a planted link is not followed', async (t) => {
  const [folder, victim] = [(process.env.MFTSH_LOCK_DIR = scratch()), scratch()];
  symlinkSync(join(victim, 'made'), join(folder, '0000:03:00.0_config'));
  t.throws(() => openLockFiles('0000:03:00.0'), { code: 'io', message: /lock folder/ });
  t.strictSame(readdirSync(victim), []);
});
