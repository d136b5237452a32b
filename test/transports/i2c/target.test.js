// CR space over I2C, and the names of buses.
import t from 'tap';
import { withI2cAddress } from '../../../plugins/contract/index.ts';
import { AdapterBus } from '../../../transports/i2c/bus.ts';
import { openI2c } from '../../../transports/i2c/target.ts';
import { i2cTransport } from '../../../transports/i2c/transport.ts';
import { Lab } from '../../../transports/sim/lab.ts';
import { i2cTarget, openOverI2c } from '../../support/i2c-lab.js';
import { openSim } from '../../support/lab.js';
import { scratch, scratchFile } from '../../support/paths.js';

for (const model of ['cx5', 'cx7', 'cx3pro', 'switchx-recovery', 'cx5-recovery']) {
  t.test(`${model} is the same over I2C as over PCI`, async (t) => {
    const list = scratchFile('list.csv', '0x1000,50,\n0x2000,3,\n');
    const survey = async ({ dev }) => ({
      chip: [dev.info.chip, dev.info.revision, dev.info.recovery],
      block: dev.cr.readBlock(0x1004, 37),
      flash: await dev.flash.read(0, 300),
      dump: await dev.dump.cr({ list }),
      firmware: dev.info.capabilities.includes('registers') && dev.reg.get('MGIR'),
    });
    t.strictSame(
      await survey(openOverI2c(t, `sim:${model}`)),
      await survey(openSim(t, `sim:${model}`)),
    );
  });
}

t.test('blocks go 64 bytes at a time, and agree with single accesses', async (t) => {
  const { dev, card } = openOverI2c(t, 'sim:cx5', { allow: ['write'] });
  t.equal(card.cr.written.size, 0, 'opening wrote nothing');
  const values = Array.from({ length: 33 }, (_, index) => 0x01020300 + index);
  const before = card.i2c.wire.transfers;
  dev.cr.writeBlock(0x2000, values);
  t.strictSame(dev.cr.readBlock(0x2000, 33), values);
  t.equal(card.i2c.wire.transfers - before, 6);
  t.strictSame(
    values.map((_, index) => dev.cr.read(0x2000 + index * 4)),
    values,
  );
  t.throws(() => dev.cr.read(0, { space: 'icmd' }), { code: 'unsupported' });
});

t.test('finding the chip', async (t) => {
  const busWith = (ids) =>
    new AdapterBus('bus', {
      transfer(address, output, input) {
        t.ok(input.length > 0, 'only reads');
        const id = typeof ids[address] === 'function' ? ids[address]() : ids[address];
        if (typeof id !== 'number') return id ?? 'ENXIO';
        input.writeUInt32BE(output.readUInt32BE() === 0xf0014 ? id : 0);
        return null;
      },
    });
  const outcome = (ids) => {
    const { identity, capabilities } = openI2c('bus', busWith(ids), 'auto');
    return identity?.chip.key ?? capabilities.cr.code;
  };
  let polls = 0;
  t.equal(outcome({ 0x48: 0x218, 0x47: () => (++polls > 3 ? 0x218 : undefined) }), 'cx7');
  t.equal(polls > 3, true, 'it followed the chip to its own address');
  t.equal(outcome({ 0x48: 0x1234, 0x47: 0x257 }), 'quantum2');
  t.equal(outcome({ 0x47: 0x20d }), 'unsupported', 'only a secure chip is believed at 0x47');
  t.equal(outcome({}), 'unsupported');
  t.equal(outcome({ 0x48: 0xffffffff }), 'unknown-chip');
  t.equal(outcome({ 0x48: 0xbad0cafe }), 'secure-host');
  t.equal(outcome({ 0x48: 'EBUSY' }), 'address-busy');
  t.equal(outcome({ 0x48: 'ETIMEDOUT' }), 'timeout');
  t.equal(openI2c('bus', busWith({ 0x4a: 0x20d }), 0x4a).identity.chip.key, 'cx5');
  t.has(openOverI2c(t, 'sim:cx7-recovery').dev.info, { chip: 'ConnectX-7', recovery: true });
});

t.test('an unplug at any transfer is named, and a write is never repeated', async (t) => {
  const outcomes = new Set();
  for (let after = 0; after < 6; after++) {
    const card = new Lab([]).card(`sim:cx5,unplug=${after}`);
    try {
      const { cr } = i2cTarget(card).capabilities;
      cr.write(0x1000, 7);
      outcomes.add(cr.read(0x1000));
    } catch (error) {
      outcomes.add(error.code);
      t.equal(card.i2c.wire.transfers, after + 1);
    }
  }
  t.strictSame([...outcomes], ['device-lost', 'outcome-unknown', 7]);
});

t.test('names', async (t) => {
  const useSysfs = (files) => (process.env.MFTSH_SYSFS = scratch(files));
  const diolan = 'i2c-diolan-u2c at bus 001 device 004\n';
  useSysfs({
    'class/i2c-dev/i2c-0/name': 'SMBus I801 adapter\n',
    'class/i2c-dev/i2c-910/name': diolan,
    'class/i2c-dev/i2c-99/name': diolan,
  });
  t.strictSame(
    i2cTransport.list().map(({ name, aliases }) => [name, ...aliases].join(' ')),
    ['/dev/i2c-0', '/dev/i2c-99 /dev/mst/mtusb-1', '/dev/i2c-910 /dev/mst/mtusb-2'],
  );
  t.equal(i2cTransport.resolve('mtusb-1,chip=0x47'), '/dev/mst/mtusb-1');
  t.equal(i2cTransport.resolve('mtusb'), undefined);
  t.throws(() => i2cTransport.open('mtusb-3'), { code: 'no-device', message: /not plugged in/ });
  t.throws(() => i2cTransport.open('mtusb-3,chip=0x90'), { code: 'bad-argument' });
  useSysfs({ 'bus/usb/devices/1-2/idVendor': '0abf\n', 'bus/usb/devices/1-2/idProduct': '3370\n' });
  t.throws(() => i2cTransport.open('mtusb-1'), { code: 'missing-dependency', hint: /modprobe/ });

  t.equal(withI2cAddress('/dev/i2c-3', '71'), '/dev/i2c-3,chip=0x47');
  t.equal(withI2cAddress('03:00.0', undefined), '03:00.0');
  t.throws(() => withI2cAddress('03:00.0', '0x48'), { code: 'usage', message: /no plain I2C bus/ });
  t.throws(() => withI2cAddress('mtusb-1', '0x90'), { code: 'usage', message: /0x90/ });
});
