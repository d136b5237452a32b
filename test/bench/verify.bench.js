import { mstflint, program, samples } from '../support/needs.js';
import { sample, scratch } from '../support/paths.js';
import { run } from '../support/run.js';
import { atMost, inTurns, printed, timed } from './measure.js';

export const needs = [mstflint, samples, program('xz', 'xz-utils')];

const IMAGE = sample('firmware/fw-SPC2-rel-29_2000_2162-MT_0000000199.bin.xz');

export async function* rows() {
  const cwd = scratch({ 'empty.cjs': '' });
  const time = (command) => () => printed(run('bash', ['-c', timed(command)], { cwd }));
  time(`{ xz -dc ${IMAGE} >image.bin; }`)();
  yield {
    what: '`flint -i IMAGE verify`, Spectrum-2, 32 MiB',
    unit: 'ms',
    peerName: '`mstflint`',
    floorName: 'an empty script',
    target: atMost(0.5),
    ...(await inTurns(21, {
      ours: time('mftsh flint -i image.bin v'),
      peer: time('mstflint -i image.bin v'),
      floor: time('env node empty.cjs'),
    })),
  };
}
