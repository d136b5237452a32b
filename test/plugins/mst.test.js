import { readFileSync } from 'node:fs';
import t from 'tap';
import { fixture, scratch } from '../support/paths.js';
import { mstPlugin } from '../../plugins/mst/index.ts';
import { addedDevices } from '../../transports/file/added-devices.ts';
import { remoteTransport } from '../../transports/remote/transport.ts';
import { mftsh } from '../support/run.js';
import { savedAs } from '../support/saved-as.js';

const SAVED = readFileSync(fixture('remote-devices-v1.json'), 'utf8');
const useList = (contents) =>
  (process.env.XDG_STATE_HOME = scratch({ 'mftsh/remote-devices.json': contents }));
const [command] = mstPlugin.commands;

async function mst(args, devices = []) {
  let printed;
  const emit = (_, text) => (printed = text);
  await command.run(args, { devices: () => [...devices, ...remoteTransport.list()], emit });
  return printed;
}

const entry = (name, transport, rest) => ({
  ...{ name, transport, state: 'ready', aliases: [] },
  ...{ chip: null, pciAddress: null, pciId: null, barAddress: null, revision: null },
  ...rest,
});

t.test("status has the manual's sections", async (t) => {
  useList(SAVED);
  const devices = [
    entry('0000:0b:00.0', 'pci', {
      ...{ chip: 'ConnectX-5', pciAddress: '0000:0b:00.0', revision: 1 },
      aliases: ['/dev/mst/mt4119_pciconf0', 'mlx5_0'],
    }),
    entry('/dev/i2c-7', 'i2c', { aliases: ['/dev/mst/mtusb-1'] }),
    entry('/dev/mst/SW_MT48438_lid-0x0003', 'inband'),
  ];
  const expected = `MST modules:
------------
    None are needed: devices are reached through sysfs.

MST devices:
------------
/dev/mst/mt4119_pciconf0         - PCI configuration cycles access.
                                   domain:bus:dev.fn=0000:0b:00.0 addr.reg=88 data.reg=92
                                   Chip revision is: 01
                                   ConnectX-5, mlx5_0
/dev/mst/mtusb-1                 - USB to I2C adapter as I2C master
                                   /dev/i2c-7

Inband devices:
---------------
/dev/mst/SW_MT48438_lid-0x0003

Remote MST devices:
-------------------
/dev/mst/localhost:23108,@dev@mst@mt4099_pciconf0
                                   Chip revision is: B0
/dev/mst/localhost:23108,@dev@mst@mtusb-1
ssh://localhost/0000:03:00.0
                                   Chip revision is: 00`;
  t.equal(await mst(['status'], devices), expected);
  t.match(
    await mst(['status', '-v'], devices),
    /\nConnectX-5\(rev:01\) +\/dev\/mst\/mt4119_pciconf0 +0000:0b:00.0 +mlx5_0$/,
  );
  for (const word of ['start', 'stop', 'restart']) {
    t.match(await mst([word], devices), /^-I- Nothing needs .* Local devices: 2$/);
  }
});

t.test('remote del removes one peer, with or without the usual port', async (t) => {
  useList(SAVED);
  t.match(await mst(['remote', 'del', 'localhost']), /^-I- Removed 2 remote devices/);
  t.strictSame(
    addedDevices('remote').map(({ group }) => group),
    ['ssh://localhost'],
  );
  await t.rejects(mst(['remote', 'del', 'localhost:23108']), {
    hint: 'Choose from: ssh://localhost.',
  });
});

t.test('the list opens however it was saved, and a bad one is named', async (t) => {
  for (const [how, bytes] of Object.entries(savedAs(SAVED))) {
    useList(bytes);
    t.strictSame(addedDevices('remote'), JSON.parse(SAVED).devices, how);
  }
  useList(SAVED.replace('"version":1', '"version":2'));
  t.throws(() => addedDevices('remote'), {
    message: /remote-devices.json: a newer mftsh wrote it/,
  });
});

t.test('a damaged list is named once, and hides no other card', async (t) => {
  useList('{');
  const card = 'bus/pci/devices/0000:03:00.0';
  const env = {
    MFTSH_SYSFS: scratch({ [`${card}/vendor`]: '0x15b3', [`${card}/device`]: '0x1017' }),
  };
  const { status, stdout, stderr } = mftsh(['-e', 'devices.length, devices[0].name'], { env });
  t.strictSame([status, stdout], [0, '0000:03:00.0\n']);
  t.equal(stderr.match(/remote-devices.json: .* Its devices are left out/g).length, 1);
  t.match(mftsh(['mst', 'remote', 'del', 'ssh://far']), { status: 1, stderr: /cannot read/ });
});

t.test('an added device is never the default, nor one of every card', async (t) => {
  useList(SAVED);
  t.match(mftsh(['-e', 'print(devices.length); dev']), {
    stdout: '3\n',
    stderr: /no card was found/,
  });
  t.match(mftsh(['mget_temp', '--all']).stderr, /no card was found/);
  t.match(mftsh(['top']).stderr, /no card was found/);
  t.notMatch(mftsh(['doctor']).stdout, /localhost/);
});

t.test('a wrong line says what would be right', async (t) => {
  await t.rejects(mst([]), { message: 'Missing command', hint: /status, start/ });
  await t.rejects(mst(['server', 'go']), {
    message: 'Unknown command: go',
    hint: /start, stop\.$/,
  });
  await t.rejects(mst(['start', '--with_i2cdev']), { message: 'Unknown flag: --with_i2cdev' });
  await t.rejects(mst(['remote', 'add']), { message: 'Missing host name' });
  await t.rejects(mst(['remote', 'add', 'localhost:0']), { message: /a port is from 1 to 65535/ });
  t.strictSame(command.suggest(['remote']), ['add', 'del']);
});
