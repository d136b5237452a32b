// One suite for every transport: the same operations must give what they give in process.
import { readFileSync } from 'node:fs';
import t from 'tap';
import { fabric, onFabric } from '../support/fabric.js';
import { imageOf } from '../support/images.js';
import { kernelRig, onI2c, underLockdown } from '../support/kernel-rig.js';
import { needs, rig } from '../support/needs.js';
import { scratchFile } from '../support/paths.js';
import { loopback, overMtserver, overSsh, sshd } from '../support/remote-rig.js';
import { checkRigClean, inLab } from '../support/rig.js';
import { labSession } from '../support/lab.js';
import { toJsonLine } from '../../shell/render/json.ts';

const CARD = 'cx5,size=1';
const image = await imageOf(`${CARD},fw=16.36.1000`);

/** By the capability that each needs. Only what does not move by itself is looked at. */
const CHECKS = {
  cr: {
    identity: '[dev.info.chip, dev.cr.read(0xf0014)]',
    blocks:
      '[1, 2, 15, 16, 17, 48, 57, 130, 300].map((count) => [...dev.cr.readBlock(0x3f0, count)])',
    singles:
      '[1, 2, 15, 16, 17, 48, 57, 130, 300].map((count) => Array.from({ length: count }, (_, n) => dev.cr.read(0x3f0 + 4 * n)))',
    write: '(dev.cr.write(0x2000, 0xcafe1234), [...dev.cr.readBlock(0x1ffc, 3)])',
    refusal: 'dev.cr.read(2)',
    gateway: 'await dev.flash.read(0x4000, 100, { overrideCacheReplacement: true })',
  },
  registers: {
    register: "dev.reg.get('MTMP', { sensor_index: 0 }).temperature",
    set: "dev.reg.set('MTMP', { sensor_index: 0, temperature_threshold_hi: 0x200 }).temperature_threshold_hi",
    unknown: 'dev.reg.raw(0x7777, new Uint8Array(16))',
    temperature: 'dev.temp.read()',
    module: '(({ vendor, partNumber }) => [vendor, partNumber])(await dev.module.read(0))',
    mask: 'dev.trace.mask().mask',
    flash: 'await dev.flash.read(3, 300)',
    query: 'await dev.fw.query()',
    burn: `[(await dev.fw.burn('${image}', { firmwareControl: false })).next, await dev.fw.verify()]`,
    update: `(await dev.fw.burn('${image}', { yes: true })).route`,
  },
  vpd: { vpd: "dev.vpd.set({ V1: 'x' })" },
};

const script = scratchFile(
  'contract.js',
  `const results = {};
  const attempt = (work) => work().catch((error) => ({ failed: error.code }));
  ${Object.entries(CHECKS)
    .flatMap(([capability, checks]) =>
      Object.entries(checks).map(
        ([name, code]) =>
          `if (dev.info.capabilities.includes('${capability}')) results.${name} = await attempt(async () => ${code});`,
      ),
    )
    .join('\n')}
  results`,
);
const FLAGS = ['--allow', 'write,flash', '--json', '-e'];
const inProcess = labSession([`sim:${CARD}`]).session.open(`sim:${CARD}`, ['write', 'flash']);
const evaluate = new (async () => {}).constructor(
  'dev',
  readFileSync(script, 'utf8').replace(/results$/, 'return results'),
);
const expected = JSON.parse(toJsonLine(await evaluate(inProcess)));

t.test('in process', async (t) => {
  t.strictSame(expected.blocks, expected.singles, 'block reads agree with single reads');
  t.has(expected, {
    identity: ['ConnectX-5', 0x20d],
    temperature: 47,
    update: 'mcc',
    burn: [{ version: '16.36.1000' }, { ok: true }],
  });
  t.strictSame(
    Object.entries(expected).flatMap(([name, result]) =>
      result?.failed ? `${name} ${result.failed}` : [],
    ),
    ['refusal bad-argument', 'unknown firmware-refused'],
  );
});

const lockdown = (module) => (cards, steps) => underLockdown(cards, steps, { modules: [module] });

for (const [transport, need, inRig, device, lacks, card = CARD] of [
  ['VSEC', rig, inLab, '03:00.0', []],
  ['the old gateway', rig, inLab, '03:00.0', [], `${CARD},gateway=old`],
  ['the kernel driver', kernelRig, lockdown('driver'), '03:00.0', []],
  ['fwctl', kernelRig, lockdown('fwctl'), '03:00.0', ['cr']],
  ['I2C', kernelRig, onI2c, '/dev/mst/mtusb-1', ['vpd']],
  ['in-band by LID', fabric, onFabric, 'lid-3', ['vpd']],
  ['in-band by route', fabric, onFabric, 'ibdr-0.1.2', ['vpd']],
  ['ssh', sshd, overSsh, '$CARD', []],
  ['mtserver', loopback, overMtserver, '$CARD', ['vpd']],
]) {
  t.test(transport, needs(need), async (t) => {
    const seen = inRig([`sim:${card}`], {
      all: `mftsh -d ${device} ${FLAGS.join(' ')} "$(cat ${script})"`,
    });
    const absent = lacks.flatMap((capability) => Object.keys(CHECKS[capability]));
    t.equal(seen.all.status, 0, seen.all.stderr);
    t.strictSame(
      JSON.parse(seen.all.stdout),
      Object.fromEntries(Object.entries(expected).filter(([name]) => !absent.includes(name))),
    );
    checkRigClean(t, seen);
  });
}
