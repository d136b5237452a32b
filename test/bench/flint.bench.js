import { imageOf } from '../support/images.js';
import { mstflint, rig, samples } from '../support/needs.js';
import { sample } from '../support/paths.js';
import { inLab } from '../support/rig.js';
import { mftsh } from '../support/run.js';
import { PEAK_MB, atMost, printed, under } from './measure.js';

export const needs = [rig, mstflint, samples];

const ROUTES = [
  ['gateway over VSEC', 'cx5', '-ocr', { q: 0.333, ri: 0.333, burn: 0.5 }],
  ['old gateway', 'cx3pro', ''],
  ['flash registers', 'cx4', ''],
  ['firmware control', 'cx5', ''],
];

export async function* rows() {
  for (const [route, model, flag, shares] of ROUTES) {
    const jobs = { q: 'q', ri: 'ri out.bin', burn: `-i ${await imageOf(`${model},fw=40.1.1`)} b` };
    const [ours, peer] = ['mftsh flint', 'mstflint'].map((tool) => {
      const steps = Object.entries(jobs).map(([job, line]) => [
        job,
        `${tool} -d 03:00.0 ${flag} ${line}`,
      ]);
      const seen = inLab([`sim:${model}`], Object.fromEntries(steps));
      const failed = Object.values(seen).find(({ status }) => status !== 0);
      if (failed) throw new Error(`${tool} failed: ${failed.stdout}${failed.stderr}`);
      return seen;
    });
    for (const job of Object.keys(jobs)) {
      yield {
        what: `\`flint ${job}\`, ${route}`,
        unit: 'config calls',
        peerName: '`mstflint`',
        ours: ours[job].configCalls,
        peer: peer[job].configCalls,
        target: atMost(shares?.[job] ?? 1),
      };
    }
  }

  const archive = JSON.stringify(sample('firmware/fw-SPC-rel-13_2000_2162-EVB.mfa'));
  const peak = (code) => printed(mftsh(['--sim', '-e', `${code}; ${PEAK_MB}`]));
  yield {
    what: 'The last image of the 1.4 GiB `.mfa`, peak memory',
    unit: 'MB',
    peerName: 'an idle shell',
    ours: peak(
      `const { psid } = (await openImage(${archive}).fw.boards()).at(-1); await openImage(${archive}, { psid }).fw.verify()`,
    ),
    peer: peak('0'),
    target: under(300),
  };
}
