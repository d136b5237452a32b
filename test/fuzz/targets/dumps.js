import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import { toBytes } from '../../../transports/core/bits.ts';
import { scratch, scratchFile } from '../../support/paths.js';
import { mutatedBytes, mutatedJson } from '../mutate.js';
import { fixtureText, fromJson, fromTexts, opening, session } from '../subjects.js';

const MAGIC_BYTES = 12;

function recordsOf(file) {
  const records = [];
  for (let at = MAGIC_BYTES; at < file.length; at += 12 + file.readUInt32BE(at + 4))
    records.push([
      file.toString('latin1', at, at + 4),
      file.subarray(at + 12, at + 12 + file.readUInt32BE(at + 4)),
    ]);
  return records;
}

function mutatedSnapshot(file, random) {
  const records = recordsOf(file);
  const parts = records.flatMap(([type, old]) => {
    const isJson = type === 'HEAD' || type === 'FAIL';
    const mutated = () =>
      isJson ? mutatedJson([JSON.parse(old)], random) : mutatedBytes(old, random);
    const payload = random.below(records.length) < 3 ? mutated() : old;
    return [Buffer.from(type), toBytes([payload.length, crc32(payload, crc32(type))]), payload];
  });
  const whole = Buffer.concat([file.subarray(0, MAGIC_BYTES), ...parts]);
  return random.oneIn(10) ? mutatedBytes(whole, random) : whole;
}

export async function parsers() {
  const list = scratchFile('list.csv', '0xf0014,4,\n0x1000,8,\n');
  const saved = join(scratch(), 'card.mftsnap');
  await session.open('sim:cx5').dump.snapshot(saved, { mode: 'full', list });
  const snapshot = readFileSync(saved);
  const steps = [
    ({ dump }) => dump.about(),
    ({ dump }) => dump.diff(saved),
    ({ dump }) => dump.cr(),
    ({ dump }) => dump.menu(),
    ({ dump }) => dump.resource('QUERY_FT_ALL'),
    ({ temp }) => temp.sensors(),
    ({ port }) => port.counters(1),
  ].map((use) => opening('openDump', use));
  return {
    snapshot: { make: (random) => mutatedSnapshot(snapshot, random), steps },
    text: {
      make: fromTexts(
        '0x00001000 0x00000001\n0x00001004 0x00000002\n-W- slow\n0x000f0014 0x0000020d\n2000,ff\n',
      ),
      steps,
    },
    multicast: {
      make: fromJson(JSON.parse(fixtureText('mcg-v1.json'))),
      steps: [opening('openMulticastTable', ({ mcg }) => mcg.list({ all: true }))],
    },
  };
}
