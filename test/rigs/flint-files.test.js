// flint on image files, beside mstflint.
import { copyFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { pointerCrc, sealed } from '../../transports/file/image-crc.ts';
import {
  REAL_IMAGES,
  VPD_BYTES,
  imageOf,
  openImage,
  realImage,
  romBytes,
  withHashFile,
} from '../support/images.js';
import { mstflint, needs, program, samples } from '../support/needs.js';
import { scratch, scratchFile } from '../support/paths.js';
import { mftsh, run } from '../support/run.js';

const flint = {
  ours: (args, options) => mftsh(['flint', ...args], options),
  theirs: (args, options) => run('mstflint', args, options),
};

function checkSameOutput(t, file, lines) {
  for (const line of lines) {
    const [ours, theirs] = Object.values(flint).map((tool) =>
      tool(['-i', file, ...line.split(' ')]),
    );
    t.strictSame([ours.status, ours.stdout], [theirs.status, theirs.stdout], line);
  }
}

/** Each tool works on its own copy. Gives what each left in `result`. */
function bothLeave(file, line, result = 'image.bin') {
  return Object.values(flint).map((tool) => {
    const cwd = scratch();
    copyFileSync(file, join(cwd, 'image.bin'));
    const { status } = tool(['-i', 'image.bin', ...line.split(' ')], { cwd });
    return status === 0 ? readFileSync(join(cwd, result)) : null;
  });
}

for (const key of REAL_IMAGES) {
  t.test(
    `the real image ${key}`,
    needs(mstflint, samples, program('xz', 'xz-utils')),
    async (t) => {
      const file = realImage(key);
      checkSameOutput(t, file, ['q', 'q full', 'v', 'dc']);
      const roms = bothLeave(file, 'rrom rom', 'rom');
      t.strictSame(roms, key === 'cx3' ? [roms[1], roms[0] ?? 'a ROM'] : [null, null]);
      for (const line of ['-y -guid 0002c90300001000 -mac 0002c9001000 sg', '-vsd rack-12 sv']) {
        const [ours, theirs] = bothLeave(file, line);
        t.ok(ours.equals(theirs) && !ours.equals(readFileSync(file)), line);
      }
    },
  );
}

t.test('mstflint reads what only mftsh can edit', needs(mstflint), async (t) => {
  const rom = scratchFile('two.mrom', Buffer.concat([romBytes(), romBytes({ kind: 0x11 })]));
  const vpd = scratchFile('vpd.bin', VPD_BYTES);
  for (const [model, changes] of [
    ['cx3pro', { rom, vsd: 'x' }],
    ['connectib,size=2', { uid: '0002c90300001000', vpd }],
    ['switchib,size=2', { uid: '0002c90300001000', factory: true }],
    ['cx4,size=2,update=mcc', { rom, guid: '10' }],
    ['cx5,size=2', { rom, mac: '20', factory: true, vpd }],
  ])
    checkSameOutput(t, await imageOf(model, changes), ['q full', 'v']);
  checkSameOutput(t, await withHashFile(await imageOf('cx3'), 'a b\n'), [
    'dh',
    'rb 0 16',
    'rw 0x20',
  ]);
  const big = scratchFile('big.mrom', Buffer.concat([romBytes()], 0x90000));
  checkSameOutput(t, await imageOf('cx3', { rom: big, striped: true }), ['-striped_image v']);
  checkSameOutput(t, await imageOf('cx3', { blankGuids: true }), ['q']);
});

t.test('a hash table is checked as mstflint checks it', needs(mstflint), async (t) => {
  const bytes = readFileSync(await imageOf('cx6dx,size=2,update=legacy'));
  const table = bytes.subarray(0x1100, 0x1100 + 12 + 16 + 28 * (8 + 64) + 8).fill(0);
  table.writeUInt16BE(64, 16);
  sealed(table.subarray(0, 12));
  sealed(table);
  bytes.writeUInt32BE(0x1100, 0x90);
  bytes.writeUInt32BE(pointerCrc(0x1100), 0x94);
  checkSameOutput(t, scratchFile('good.bin', bytes), ['v']);
  table[100]++;
  t.match(await openImage(scratchFile('bad.bin', bytes)).fw.verify(), {
    problem: /HASHES_TABLE at/,
  });
});
