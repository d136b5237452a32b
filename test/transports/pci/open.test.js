// A card that will not open, or will not answer, says why.
import { chmodSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { pciTransport } from '../../../transports/pci/transport.ts';
import { labSession, openSim } from '../../support/lab.js';
import { needs, program } from '../../support/needs.js';
import { MFTSH, scratch } from '../../support/paths.js';
import { run } from '../../support/run.js';

function fakeSysfs(t, functions, files = {}) {
  for (const [address, id] of Object.entries(functions)) {
    files[`bus/pci/devices/${address}/vendor`] = id === 'other' ? '0x8086\n' : '0x15b3\n';
    files[`bus/pci/devices/${address}/device`] = `${id}\n`;
  }
  const [before, root] = [process.env.MFTSH_SYSFS, scratch(files)];
  process.env.MFTSH_SYSFS = root;
  t.teardown(() => void (process.env.MFTSH_SYSFS = before));
  return root;
}

t.test(
  'an address is resolved with no look at other functions',
  needs(program('strace', 'strace')),
  async (t) => {
    const root = fakeSysfs(t, { '0000:03:00.0': '0x1017', '0000:04:00.0': '0x1017' });
    const trace = join(scratch(), 'calls');
    const args = ['-e', 'trace=%file', '-o', trace, MFTSH, 'mcra', '03:00.0', '0'];
    run('strace', args, { env: { MFTSH_SYSFS: root } });
    t.strictSame(
      [...new Set(readFileSync(trace, 'utf8').match(/0000:0\d:00\.0/g))],
      ['0000:03:00.0'],
    );
  },
);

t.test('discovery and names', async (t) => {
  fakeSysfs(
    t,
    {
      '0000:00:1f.0': 'other',
      '0000:03:00.0': '0x1017',
      '0000:03:00.1': '0x1017',
      '0000:81:00.0': '0x1003',
      '0001:02:00.0': '0x1017',
    },
    { 'bus/pci/devices/0000:03:00.1/net/eth7/mtu': '' },
  );
  t.strictSame(
    pciTransport.list().map(({ name, chip }) => `${name} ${chip}`),
    [
      '0000:03:00.0 ConnectX-5',
      '0000:03:00.1 ConnectX-5',
      '0000:81:00.0 ConnectX-3',
      '0001:02:00.0 ConnectX-5',
    ],
  );
  const names = {
    '3:0.0': '0000:03:00.0',
    'pciconf-81:00.0': '0000:81:00.0',
    '/proc/bus/pci/81/00.0': '0000:81:00.0',
    '/sys/bus/pci/devices/0000:81:00.0/resource0': '0000:81:00.0',
    '/dev/mst/mt4099_pci_cr0': '0000:81:00.0',
    '/dev/mst/mt4099_pciconf0': '0000:81:00.0',
    '/dev/mst/mt4119_pciconf0.1': '0000:03:00.1',
    mt4119_pciconf1: '0001:02:00.0',
    eth7: '0000:03:00.1',
    '/dev/mst/mt4119_pciconf2': undefined,
    eth8: undefined,
  };
  for (const [name, address] of Object.entries(names)) {
    t.equal(pciTransport.resolve(name), address, name);
  }
  t.throws(() => pciTransport.open('00:1f.0'), { code: 'no-device', message: /0000:00:1f.0/ });
});

t.test('reasons on the host', async (t) => {
  const root = fakeSysfs(
    t,
    { '0000:03:00.0': '0x1017', '0000:03:00.2': '0x1018', '0000:04:00.0': '0x7777' },
    { 'kernel/security/lockdown': 'none [integrity] confidentiality\n' },
  );
  chmodSync(root, 0o755);
  symlinkSync('../0000:03:00.0', join(root, 'bus/pci/devices/0000:03:00.2/physfn'));
  t.strictSame(
    pciTransport.list().flatMap(({ name, state }) => (state === 'virtual-function' ? name : [])),
    ['0000:03:00.2'],
  );
  t.throws(() => pciTransport.open('03:00.2'), { code: 'virtual-function', hint: /0000:03:00.0/ });
  t.throws(() => pciTransport.open('04:00.0'), { code: 'unknown-chip', message: /0x7777/ });
  let user = 0;
  t.capture(process, 'geteuid', () => user);
  t.throws(() => pciTransport.open('03:00.0'), { code: 'lockdown', message: /integrity/ });
  t.match(pciTransport.diagnose('03:00.0'), [{ state: 'failed', nextStep: /Secure Boot/ }]);
  user = 1000;
  t.throws(() => pciTransport.open('03:00.0'), { code: 'not-root', hint: /sudo/ });
});

t.test('reasons on the card', async (t) => {
  const { session } = labSession();
  const refusals = {
    'sim:cx5,fault=secure-host': { code: 'secure-host', hint: /hw_access/ },
    'sim:cx5,fault=unknown-chip': { code: 'unknown-chip', message: /0x7777/ },
    'sim:cx5,fault=stuck-semaphore': { code: 'semaphore-held', hint: /mcra -c/ },
    'sim:cx5,fault=stuck-flag': { code: 'timeout', message: /read of 0xf0014/ },
    'sim:cx5-recovery': { code: 'recovery-mode', hint: /dev.flash still work/ },
    'sim:cx5,fault=not-ready': { code: 'firmware-not-ready', message: /0xb5e04/ },
    'sim:cx3pro,fault=stuck-command-semaphore': { code: 'semaphore-held', hint: /0xf03bc 0/ },
  };
  for (const [name, refusal] of Object.entries(refusals)) {
    t.throws(() => session.open(name).temp.read(), refusal, name);
  }
});

for (const model of ['cx5', 'cx3', 'cx3,bar=off']) {
  t.test(`${model}: an unplug at any access is an error, never a value`, async (t) => {
    const outcomes = new Set();
    for (let after = 0; after < 70; after++) {
      try {
        const dev = labSession().session.open(`sim:${model},unplug=${after}`);
        outcomes.add(`${dev.cr.read(0xf0014) === dev.info.hardwareId}`);
      } catch (error) {
        outcomes.add(error.code);
      }
    }
    t.strictSame([...outcomes].sort(), ['device-lost', 'true']);
  });
}

t.test('all ones is still a value', async (t) => {
  const { dev } = openSim(t, 'sim:cx5', { allow: ['write'] });
  dev.cr.write(0x1000, 0xffffffff);
  t.equal(dev.cr.read(0x1000), 0xffffffff);
});
