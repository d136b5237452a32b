// A file that shrinks under its mapping faults as a BAR does when a driver claims it.
import { openSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { read, write } from '../../../transports/core/batch.ts';
import { reportNotices } from '../../../transports/core/notices.ts';
import { requireAddon } from '../../../transports/native/addon.ts';
import { MappedBar } from '../../../transports/pci/mapped-bar.ts';
import { openPci } from '../../../transports/pci/open.ts';
import { BAR_BYTES, BarRevoked } from '../../../transports/pci/ports.ts';
import { Lab } from '../../../transports/sim/lab.ts';
import { cardPorts } from '../../../transports/sim/ports.ts';
import { ROOT, scratch, scratchFile } from '../../support/paths.js';
import { run } from '../../support/run.js';

function mapped(t) {
  const folder = scratch({ resource0: Buffer.alloc(BAR_BYTES, 0xff) });
  const bar = new MappedBar({ address: '0000:03:00.0', folder });
  t.teardown(() => bar.close());
  return { bar, revoke: () => truncateSync(join(folder, 'resource0')) };
}

t.test('a load or a store that faults is an exception', async (t) => {
  for (const access of [(bar) => bar.load(0x2000), (bar) => bar.store(0x2000, 1)]) {
    const [{ bar, revoke }, other] = [mapped(t), mapped(t)];
    t.equal(bar.load(0x2000), 0xffffffff, 'all ones is still a value');
    revoke();
    t.throws(() => access(bar), { message: /has taken BAR 0 of 0000:03:00.0 away/ });
    other.bar.store(0x2000, 7);
    t.equal(other.bar.load(0x2000), 7, 'another mapping is unharmed');
  }
});

t.test('so is one in any other mapping, and any other SIGBUS is still fatal', async (t) => {
  const path = scratchFile('record', Buffer.alloc(256));
  const record = new Int32Array(requireAddon('').map(openSync(path, 'r+'), 256));
  truncateSync(path);
  record[1] = 5;
  t.strictSame([record[0], record[1]], [-1, 5]);

  const program = `const addon = { exports: {} };
    process.dlopen(addon, '${join(ROOT, 'transports/native/addon.node')}');
    addon.exports.map(fs.openSync('${path}', 'r+'), 256);
    process.kill(process.pid, 'SIGBUS');
    setTimeout(() => {}, 5000)`;
  t.equal(run('sh', ['-c', 'ulimit -c 0; exec node -e "$0"', program]).status, 'SIGBUS');
});

t.test('whichever access faults, each dword of a batch is written exactly once', async (t) => {
  const notices = [];
  reportNotices((text) => notices.push(text));
  const outcomes = new Set();
  for (let allowed = 0; allowed < 12; allowed++) {
    const card = new Lab([]).card('sim:cx3pro');
    const written = [];
    for (const address of [0x2000, 0x2004, 0x2008])
      card.cr.attach(address, {
        read: () => written.length,
        write: (value) => written.push(value),
      });
    const ports = cardPorts(card);
    const bar = ports.mapBar();
    let left = Infinity;
    const failing =
      (access) =>
      (...args) => {
        if (left-- <= 0) throw new BarRevoked('the card');
        return access(...args);
      };
    const mapBar = () => ({ ...bar, load: failing(bar.load), store: failing(bar.store) });
    const { cr } = openPci({ ...ports, mapBar }, 'auto').capabilities;
    left = allowed;
    const values = cr.run([write(0x2000, [1, 2]), read(0x2000), write(0x2008, 3), read(0x2000)]);
    for (let more = 0; more < 12; more++) cr.read(0xf0014);
    const told = notices.splice(0).length;
    outcomes.add(JSON.stringify([[...values], written, told, card.referee.violations]));
  }
  t.strictSame(
    [...outcomes].map((each) => JSON.parse(each)),
    [[[2, 3], [1, 2, 3], 1, []]],
  );
});

t.test("a later adapter's BAR is not taken for CR space, whatever it reads", async (t) => {
  const notices = [];
  reportNotices((text) => notices.push(text));
  const ports = cardPorts(new Lab([]).card('sim:cx5'));
  t.equal(ports.mapBar().load(0), (35 << 16) | 16, 'it begins with the firmware version');
  for (const mapBar of [ports.mapBar, () => ({ load: () => 0, close() {} })]) {
    const { access, identity } = openPci({ ...ports, mapBar }, 'bar');
    t.strictSame([access, identity.chip.name], ['vsec', 'ConnectX-5']);
  }
  t.match(notices, [
    /not CR space .* reads 0xbadacce5/,
    /reads 0x00000000.*initialization segment/,
  ]);
});
