// How the sweep calls each operation. One that is not named here runs its own example on USUAL.
import { rmSync } from 'node:fs';
import { MftshError } from '../../transports/core/errors.ts';
import { heldNow } from '../../transports/core/holdings.ts';
import { collect } from '../support/lab.js';

const CX5 = 'sim:cx5,size=4';
const LEGACY = 'sim:cx5,size=4,update=legacy';
const RECOVERY = 'sim:cx5-recovery,size=4';
const CX3 = 'sim:cx3pro,size=2';
const CX3_CONFIG = 'sim:cx3pro,size=2,bar=off';
export const USUAL = [CX5, CX3];
const BY_FLASH = [LEGACY, RECOVERY, CX3_CONFIG];
const COPPER = `${CX5},cages=copper-sfp`;
const ON_I2C = [CX5, COPPER, `in-band ${COPPER}`];
/** The plain card has its adapter's bus swept, and the others their cage's. */
const busOf = (dev) => (dev.name === CX5 ? {} : { port: 1 });
const KEY = '22062011';

/** Inputs that `makeInputs` leaves in the folder above each run's. */
const input = (dev, name) => `../${dev.info.hardwareId}-${name}`;
const LIST = '../list.csv';

/** A result that itself names what failed counts as that error. */
function unlessFailed(result) {
  const [failure] = result.failures;
  if (failure) throw new MftshError(failure.code, failure.message);
  return result;
}

const kinds = (events) => events.map(({ kind, source }) => [kind, source]);
const FIRMWARE = { mask: ['ICMD'], sources: ['temperature'], count: 1 };
const SAMPLED = { sources: ['port1.rxPackets'], count: 1 };
const traced = (run) => ({
  cards: [CX5],
  realTime: true,
  run,
  unchanged: (dev) => dev.trace.mask(),
});
const captured = (object, options) => ({
  ...traced(async (dev) => void (await dev[object].capture('out.mftrace', options))),
  // By design it keeps the events so far.
  isSound: (session, file) => session.openWith('openTrace', [file]).trace.about(),
});
const editing = (run, cards = [LEGACY, CX3_CONFIG]) => ({ cards, run, mustBoot: true });
const withRom = (dev) => dev.fw.setRom(input(dev, 'rom'), { allowRomChange: true });

/** Ctrl-C ends the line and not the capture, so what outlives it is stopped by the next line. */
const inBackground = (count, end) => ({
  ...captured(),
  async run(dev) {
    await dev.trace.capture('out.mftrace', { ...FIRMWARE, background: true, count });
    await end(dev);
  },
  after: (dev) => heldNow().length > 0 && dev.trace.stop(),
});

export const CASES = {
  'cr.read': { cards: [...USUAL, CX3_CONFIG, `${CX5},gateway=write-only`] },
  'cr.write': { cards: [...USUAL, CX3_CONFIG, `${CX5},gateway=write-only`] },
  'cr.writeBlock': { cards: [...USUAL, CX3_CONFIG] },
  'cr.watch': {
    run: async (dev) =>
      (await collect(dev.cr.watch([0xf0014, 0x1000], { count: 1 }))).map(({ value }) => value),
  },
  'reg.get': { retries: true, cards: [CX5, `${CX5},gateway=old`, `in-band ${CX5}`] },
  'reg.set': {
    cards: [CX5],
    run: (dev) => dev.reg.set('PAOS', { local_port: 1, admin_status: 2, ase: 1 }),
    state: (dev) => dev.port.list(),
  },
  'reg.raw': { cards: [CX5] },
  'flash.info': { cards: [...BY_FLASH, 'sim:cx7-recovery,size=8'] },
  'flash.read': { cards: BY_FLASH, retries: true },
  'flash.write': {
    cards: BY_FLASH,
    // Long enough to hold chip select between commands.
    run: (dev) => dev.flash.write(0x100000, Buffer.alloc(48, 0x5a)),
    retries: true,
  },
  'flash.erase': { cards: BY_FLASH },
  'flash.protection': { cards: [RECOVERY, CX3_CONFIG] },
  'flash.protect': {
    cards: [RECOVERY, CX3_CONFIG],
    run: (dev) => dev.flash.protect(1),
    state: (dev) => dev.flash.protection(),
  },
  'fw.query': { cards: [CX5, ...BY_FLASH] },
  'fw.verify': { cards: BY_FLASH },
  'fw.boards': { cards: [], why: 'it reads an image file' },
  'fw.hashes': { cards: [LEGACY], run: (dev) => dev.fw.hashes(), mayRefuse: true },
  'fw.ini': { cards: [LEGACY], run: (dev) => dev.fw.ini({ output: 'out.ini' }) },
  'fw.rom': { cards: [LEGACY], before: withRom, run: (dev) => dev.fw.rom({ output: 'out.rom' }) },
  'fw.compare': { cards: [LEGACY], run: (dev) => dev.fw.compare(input(dev, 'new.bin')) },
  'fw.plan': { run: (dev) => dev.fw.plan(input(dev, 'new.bin')) },
  'fw.burn': editing(
    (dev) => dev.fw.burn(input(dev, 'new.bin'), { yes: true }),
    [CX5, ...BY_FLASH],
  ),
  'fw.backup': {
    cards: [LEGACY, CX3],
    async run(dev, _, warnings) {
      const result = await dev.fw.backup('out.bak');
      if (!warnings.some((text) => /holds no VPD/.test(text))) return result;
      // The image is saved, and the warning names what is missing.
      rmSync('out.bak');
      throw new MftshError('io', warnings[0]);
    },
  },
  'fw.restore': {
    ...editing((dev) => dev.fw.restore(input(dev, 'backup'), { yes: true }), [LEGACY]),
    before: (dev) => dev.fw.burn(input(dev, 'new.bin'), { yes: true }),
  },
  'fw.softReset': { cards: ['in-band sim:switchib2'], run: (dev) => dev.fw.softReset() },
  'fw.save': { run: (dev) => dev.fw.save('out.bin') },
  'fw.setGuids': editing((dev) => dev.fw.setGuids({ uid: '0002c90300001000' }), [LEGACY]),
  'fw.setVsd': editing((dev) => dev.fw.setVsd('rack 12'), [LEGACY]),
  'fw.setVpd': editing((dev) => dev.fw.setVpd('../vpd.bin'), [LEGACY]),
  'fw.setRom': editing(withRom, [LEGACY]),
  'fw.removeRom': {
    ...editing((dev) => dev.fw.removeRom({ allowRomChange: true }), [LEGACY]),
    before: withRom,
  },
  'fw.setKey': editing((dev) => dev.fw.setKey(KEY), [CX3_CONFIG]),
  'fw.lock': { cards: [CX5] },
  'fw.unlock': { cards: [CX5], before: (dev) => dev.fw.lock(KEY) },
  'vpd.read': { cards: [CX5] },
  'vpd.set': { cards: [CX5] },
  'vpd.restore': {
    cards: [CX5],
    before: (dev) => [dev.vpd.read().bytes, dev.vpd.set({ YA: 'moved' })][0],
    run: (dev, bytes) => dev.vpd.restore(bytes),
  },
  'temp.sensors': { cards: [CX5] },
  'temp.read': { cards: [CX5, `${CX5},gateway=old`, `in-band ${CX5}`] },
  'temp.watch': {
    cards: [CX5],
    run: async (dev) => (await collect(dev.temp.watch({ count: 1 }))).map((each) => each.sensors),
  },
  'port.list': { cards: [CX5] },
  'port.counters': { cards: [CX5] },
  'i2c.scan': {
    cards: ON_I2C,
    async run(dev) {
      const found = await dev.i2c.scan(busOf(dev));
      if (JSON.stringify(found).includes('"timeout"')) throw new MftshError('timeout', 'listed');
      return found;
    },
  },
  'i2c.read': { cards: ON_I2C, run: (dev) => dev.i2c.read(0x56, 0, 16, busOf(dev)) },
  'i2c.write': {
    cards: ON_I2C,
    run: (dev) => dev.i2c.write(0x56, 0, [0x12, 0x34], busOf(dev)),
    state: (dev) => dev.i2c.read(0x56, 0, 4, busOf(dev)),
  },
  'i2c.route': { cards: [CX5], state: (dev) => dev.i2c.read(0x70, 0, 1, { offsetBytes: 0 }) },
  'module.read': { cards: [CX5] },
  'trace.stream': traced(async (dev) => (await collect(dev.trace.stream(FIRMWARE))).length),
  'trace.batches': traced(
    async (dev) => (await collect(dev.trace.batches(FIRMWARE))).flat().length,
  ),
  'trace.capture': captured('trace', FIRMWARE),
  'trace.mask': {
    cards: [CX5],
    run: (dev) => dev.trace.mask(['ICMD'], 'info'),
    state: (dev) => dev.trace.mask(),
  },
  'trace.strings': {
    cards: [CX5],
    run: (dev) => dev.trace.strings({ save: 'out.json' }),
  },
  'trace.wait': inBackground(1, (dev) => dev.trace.wait()),
  'trace.stop': inBackground(1e6, (dev) => dev.trace.stop()),
  'trace.mark': { cards: [], why: 'it adds a line to a capture' },
  'trace.captures': { cards: [], why: 'it lists what runs in this process' },
  'trace.about': { cards: [], why: 'it reads a trace file' },
  'trace.export': { cards: [], why: 'it reads a trace file' },
  'hwtrace.stream': traced(async (dev) => kinds(await collect(dev.hwtrace.stream(SAMPLED)))),
  'hwtrace.batches': traced(async (dev) =>
    kinds((await collect(dev.hwtrace.batches(SAMPLED))).flat()),
  ),
  'hwtrace.capture': captured('hwtrace', SAMPLED),
  'dump.cr': { run: (dev) => dev.dump.cr({ list: LIST }) },
  'dump.stream': { run: (dev) => collect(dev.dump.stream({ list: LIST })) },
  'dump.addressList': { cards: [], why: 'it finds a file' },
  'dump.snapshot': {
    run: async (dev) =>
      unlessFailed(await dev.dump.snapshot('out.mftsnap', { list: LIST, mode: 'normal' })),
    cards: [CX5],
    // By design it keeps what was read, and says that the rest is missing.
    isSound: (session, file, succeeded) =>
      session.openWith('openDump', [file]).dump.about().complete === succeeded,
  },
  'dump.diff': { run: (dev) => dev.dump.diff(input(dev, 'snapshot')) },
  'dump.about': { cards: [], why: 'it reads a dump file' },
  'dump.menu': { cards: [CX5] },
  'dump.resource': { cards: [CX5] },
  'reg.list': { cards: [], why: 'it reads the database' },
  'reg.describe': { cards: [], why: 'it reads the database' },
  'mcg.list': { cards: [CX3], run: (dev) => dev.mcg.list({ save: 'out.json', hashEntries: 2 }) },
  'inject.drop': { cards: [CX5], state: (dev) => dev.inject.status() },
  'inject.bitErrors': { cards: [CX5], state: (dev) => dev.inject.status() },
  'inject.status': { cards: [CX5] },
  'inject.disarm': {
    cards: [CX5],
    before: (dev) => dev.inject.drop({ port: 1, count: 3 }),
    state: (dev) => dev.inject.status(),
  },
};
