// One suite for every transport: the same operations must give what they give in process.
import { toJsonLine } from '../../shell/render/json.ts';
import { imageOf } from './images.js';
import { labSession } from './lab.js';
import { scratchFile } from './paths.js';

/** By the capability that each needs. Only what does not move by itself is looked at. */
const checksWith = (image) => ({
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
});

function scriptOf(checks) {
  const lines = Object.entries(checks).flatMap(([capability, named]) =>
    Object.entries(named).map(
      ([name, code]) =>
        `if (dev.info.capabilities.includes('${capability}')) results.${name} = await attempt(async () => ${code});`,
    ),
  );
  return `const results = {};
    const attempt = (work) => work().catch((error) => ({ failed: error.code }));
    ${lines.join('\n')}
    results`;
}

/** The suite for one card, which it leaves burnt with firmware `nextVersion`. */
export async function contractFor(card, nextVersion) {
  const checks = checksWith(await imageOf(`${card},fw=${nextVersion}`));
  const script = scriptOf(checks);
  const file = scratchFile('contract.js', script);
  const inProcess = labSession([`sim:${card}`]).session.open(`sim:${card}`, ['write', 'flash']);
  const evaluate = new (async () => {}).constructor(
    'dev',
    script.replace(/results$/, 'return results'),
  );
  const expected = JSON.parse(toJsonLine(await evaluate(inProcess)));
  return {
    expected,
    checks: Object.assign({}, ...Object.values(checks)),
    failures: Object.entries(expected).flatMap(([name, result]) =>
      result?.failed ? `${name} ${result.failed}` : [],
    ),
    commandFor: (device) => `mftsh -d ${device} --allow write,flash --json -e "$(cat ${file})"`,
    expectedWithout(capabilities) {
      const absent = capabilities.flatMap((capability) => Object.keys(checks[capability]));
      return Object.fromEntries(
        Object.entries(expected).filter(([name]) => !absent.includes(name)),
      );
    },
  };
}
