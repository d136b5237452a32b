import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { FORMAT_NAMES } from '../../../plugins/trace/export/export.ts';
import { collect } from '../../support/lab.js';
import { fixture, scratch, scratchFile } from '../../support/paths.js';
import { jsonLines } from '../../support/run.js';
import { traceText } from '../../support/trace.js';
import { overwritten } from '../mutate.js';
import { fixtureText, fromJson, fromTexts, opening } from '../subjects.js';

const TEXTS = [
  `# tracer: nop\n# entries-in-buffer/entries-written: 4/9\n${traceText(4)}CPU:2 [LOST 7 EVENTS]\n`,
  'IRISC Trace Viewer\n(00000001 0000abcd) I3: first\n(00000002 0000abce) second\n',
  'Read old events:\n0000:03:00.0 [0x1f] 0 [0xb0] first\n[0x2f] 1 [0xb1] second\n',
];
const DEVLINK = {
  'dump fw traces': [1, 2].map((timestamp) => ({
    timestamp,
    lost: false,
    event_id: 176,
    msg: 'up',
  })),
};

/** Two blocks, in which the first string and its argument alternate with timestamps. */
function ringFor({ firstEventId, sections: [{ base }] }) {
  const ring = Buffer.alloc(512);
  for (let at = 0; at < ring.length; at += 32) {
    const id = firstEventId << 16;
    [id, base, id | 1, 47, 0xff0000, at, 0xff0000, at + 1].forEach((word, index) =>
      ring.writeUInt32BE(word, at + index * 4),
    );
  }
  return ring;
}

export function parsers() {
  const output = join(scratch(), 'exported');
  const events = ({ trace }) => collect(trace.stream());
  const exportAs =
    (format) =>
    ({ trace }) => (rmSync(output, { force: true }), trace.export(output, { format }));
  const stepsWith = (options) =>
    [events, ...FORMAT_NAMES.map(exportAs)].map((use) => opening('openTrace', use, options));
  const strings = JSON.parse(fixtureText('strings-v1.json'));
  const ring = ringFor(strings);
  const ringFile = scratchFile('ring', ring);
  return {
    capture: {
      make: fromJson(...jsonLines(fixtureText('capture-v1.mftrace'))),
      steps: stepsWith({}),
    },
    text: { make: fromTexts(...TEXTS), steps: stepsWith({}) },
    devlink: { make: fromJson(DEVLINK), steps: stepsWith({}) },
    ring: {
      make: (random) => overwritten(ring, random),
      steps: stepsWith({ strings: fixture('strings-v1.json') }),
    },
    strings: {
      make: fromJson(strings),
      steps: [events, ({ trace }) => trace.strings()].map(
        (use) => (path) => opening('openTrace', use, { strings: path })(ringFile),
      ),
    },
  };
}
