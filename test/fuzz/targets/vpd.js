import assert from 'node:assert/strict';
import { iniValues } from '../../../plugins/firmware/image/ini.ts';
import { runVpd } from '../../../plugins/firmware/mlxburn/vpd.ts';
import {
  fetchVpd,
  parseVpd,
  withValues,
  writableFields,
  writableSection,
} from '../../../plugins/vpd/format.ts';
import { mutatedBytes } from '../mutate.js';
import { fromTexts, session } from '../subjects.js';

export function parsers() {
  const card = session.open('sim:cx5', ['write', 'flash']);
  const samples = [card, session.open('sim:cx3pro')].map(({ vpd }) => vpd.read().bytes);
  const fetched = (stored) => fetchVpd((at, length) => stored.subarray(at, at + length));
  function rewrite(_path, stored) {
    const vpd = fetched(stored);
    const { start, body } = writableSection(
      vpd,
      withValues(writableFields(vpd), [{ keyword: 'V1', value: Buffer.from('x') }]),
    );
    assert.ok(start + body.length <= vpd.length, 'the new section lies inside the old VPD');
  }
  return {
    VPD: {
      make: (random) => mutatedBytes(random.pick(samples), random),
      steps: [
        (_path, stored) => parseVpd(fetched(stored)),
        rewrite,
        (_path, saved) => card.vpd.restore(saved),
      ],
    },
    keywords: {
      make: fromTexts('# Rack 12\nV1 = MY-VALUE\nV3:BIN = 00ff10\nYA = tag 7\n'),
      steps: [(path) => runVpd(card, { vpd_prog_rw: path }, { consent() {}, result() {} })],
    },
    ini: {
      make: fromTexts(';; A board\n[PS_INFO]\nName = MCX\n[ADAPTER]\nPSID = MT_1 ; note\n'),
      steps: [(_path, text) => iniValues(String(text))],
    },
  };
}
