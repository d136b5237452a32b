import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import t from 'tap';
import { openSim } from '../support/lab.js';
import { mstflint, needs, program, rig, samples } from '../support/needs.js';
import { sample, scratchFile } from '../support/paths.js';
import { checkRigClean, inLab } from '../support/rig.js';
import { run } from '../support/run.js';

const CX3 = sample('firmware/fw-ConnectX3Pro-rel-2_42_5000-MCX312B-XCC_Ax-FlexBoot-3.4.752.bin');
const SPECTRUM2 = sample('firmware/fw-SPC2-rel-29_2000_2162-MT_0000000199.bin.xz');
const CHUNK = 0x80000;

const digest = (bytes) => createHash('sha256').update(bytes).digest('hex');
const readStep = (bus, address, bytes) =>
  `mftsh -d ${bus}:00.0 --json -e 'dev.flash.read(${address}, ${bytes})'`;
const bytesOf = ({ stdout }) => Buffer.from(JSON.parse(stdout), 'hex');

t.test('the ConnectX-3 Pro image, whole, through sysfs', needs(rig, samples), async (t) => {
  const image = readFileSync(CX3);
  const seen = inLab([`sim:cx3pro,flash=${CX3}`], {
    first: readStep('03', 0, CHUNK),
    second: readStep('03', 2 * CHUNK, image.length - CHUNK),
  });
  t.equal(digest(Buffer.concat([bytesOf(seen.first), bytesOf(seen.second)])), digest(image));
  checkRigClean(t, seen);
});

t.test(
  'the Spectrum-2 image',
  needs(rig, samples, mstflint, program('xz', 'xz-utils')),
  async (t) => {
    const image = run('xz', ['-dc', SPECTRUM2], { encoding: 'buffer', input: undefined }).stdout;
    const file = scratchFile('spectrum2.bin', image);
    // FUSE would take minutes over all 32 MiB. These are the start, code, and the top table.
    const ranges = [0, 0x123457, 0xfff000, image.length - 0x2000].map((at) => [at, 0x2000]);
    const steps = ['03', '04'].flatMap((bus) =>
      ranges.map(([at, bytes]) => [`${bus}-${at}`, readStep(bus, at, bytes)]),
    );
    const seen = inLab([`sim:spectrum2,flash=${file}`, `sim:spectrum2-recovery,flash=${file}`], {
      ...Object.fromEntries(steps),
      routes: `for bus in 03 04; do mftsh -d $bus:00.0 -e 'dev.flash.info().route'; done`,
      query: 'mstflint -d 04:00.0 q',
    });
    t.equal(seen.routes.stdout, 'firmware\ngateway\n');
    for (const [name] of steps) {
      const at = Number(name.slice(3));
      t.equal(digest(bytesOf(seen[name])), digest(image.subarray(at, at + 0x2000)), name);
    }
    t.match(seen.query.stdout, /FW Version: +29.2000.2162.*PSID: +MT_0000000199/s);
    checkRigClean(t, seen);

    await t.test('whole, in process', async (t) => {
      const { dev } = openSim(t, `sim:spectrum2,flash=${file}`);
      t.equal(digest(await dev.flash.read(0, image.length)), digest(image));
    });
  },
);
