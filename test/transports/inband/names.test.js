import t from 'tap';
import { saveAddedDevices } from '../../../transports/file/added-devices.ts';
import { isInbandName, parseInbandName } from '../../../transports/inband/names.ts';
import { inbandTransport } from '../../../transports/inband/transport.ts';
import { SimSubnet, simAdapters } from '../../../transports/sim/fabric/subnet.ts';
import { inbandLab } from '../../support/inband.js';
import { scratchFile } from '../../support/paths.js';

t.test('every form of name', async (t) => {
  const lid = (lid, smpOnly = false) => ({ kind: 'lid', lid, smpOnly });
  for (const [name, route, adapter, port] of [
    ['lid-12', lid(12)],
    ['lid-0x000c', lid(12)],
    ['/dev/mst/SW_MT48438_lid-0x0003', lid(3)],
    ['CA_MT25418_solid-1_ibdr-0_HCA-1_lid-0xBFFF', lid(0xbfff)],
    ['iblid-7', lid(7, true)],
    ['lid-3,mlx4_1', lid(3), 'mlx4_1'],
    ['/dev/mst/SW_MT48438_lid-0x0003,mlx4_1,2', lid(3), 'mlx4_1', 2],
    ['ibdr-0', { kind: 'directed', ports: [] }],
    ['SW_MT1_ibdr-0.1.36,mlx5_0,1', { kind: 'directed', ports: [1, 36] }, 'mlx5_0', 1],
  ]) {
    t.ok(isInbandName(name), name);
    t.strictSame(parseInbandName(name), { route, from: { adapter, port } });
  }
});

t.test('a bad name says what is wrong with it', async (t) => {
  for (const [names, message] of [
    [['lid-', 'lid-0', 'lid-012', 'lid-0xc000', 'lid-3x', 'lid-1.2'], /is not a LID/],
    [['ibdr-1.2', 'ibdr-0.0', 'ibdr-0.255', `ibdr-0${'.1'.repeat(64)}`], /not a directed route/],
    [['lid-3,', 'lid-3,../x'], /not an adapter's name/],
    [['lid-3,mlx5_0,x', 'lid-3,mlx5_0,1,2'], /not a port number/],
  ]) {
    for (const name of names) {
      t.ok(isInbandName(name));
      t.throws(() => parseInbandName(name), { code: 'bad-argument', message }, name);
    }
  }
});

t.test("files and other transports' names are left alone", async (t) => {
  const others = ['ssh://host/lid-3', 'host:23108,lid-3', 'sim:cx5,state=lid-3', 'valid-dump.txt'];
  for (const name of [...others, scratchFile('before-lid-3', ''), scratchFile('lid-3', '')]) {
    t.notOk(isInbandName(name), name);
  }
});

t.test('one LID on two subnets', async (t) => {
  const subnet = (model, local) => new SimSubnet([inbandLab(model).node], local);
  const [ethernet, first, second] = [
    new SimSubnet([], { adapter: 'mlx4_0', port: 1, linkLayer: 'Ethernet' }),
    subnet('sim:switchx', { adapter: 'mlx4_0', port: 2 }),
    subnet('sim:is4', { adapter: 'mlx4_1', port: 2 }),
  ];
  const transport = inbandTransport(simAdapters([ethernet, first, second]));
  const chipAt = (name) => transport.open(name).identity.chip.key;
  t.strictSame(['lid-3', 'lid-3,mlx4_1', 'lid-3,mlx4_0,2'].map(chipAt), [
    'switchx',
    'is4',
    'switchx',
  ]);
  t.throws(() => chipAt('lid-3,mlx4_0,1'), { message: /mlx4_0 port 1 is Ethernet/ });
  t.throws(() => chipAt('lid-3,mlx5_9'), { code: 'no-device', hint: /mlx4_1 port 2 is active/ });

  const added = { name: '/dev/mst/SW_MT51000_lid-0x0003', chip: 'SwitchX', revision: null };
  saveAddedDevices('inband', [{ ...added, group: 'mlx4_0,2' }]);
  t.match(transport.list(), [{ name: added.name, transport: 'inband', pciId: 51000 }]);
  first.local.state = 2;
  t.equal(chipAt('lid-3'), 'is4', 'the default port has changed');
  t.throws(
    () => chipAt('SW_MT51000_lid-0x0003'),
    { message: /mlx4_0 port 2 is initializing/, hint: /subnet manager/ },
    'an added device does not move with it',
  );
  t.equal(chipAt('ibdr-0.1.2,mlx4_0'), 'switchx', 'a directed route needs no subnet manager');

  saveAddedDevices('inband', [{ ...added, group: 'mlx4_1,2' }]);
  t.throws(() => chipAt(added.name), { message: /added as SwitchX, but InfiniScale IV answers/ });
});
