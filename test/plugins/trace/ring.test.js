// Rings are synthetic, from the layout in Linux's fw_tracer.h.
import { join } from 'node:path';
import t from 'tap';
import { openSim } from '../../support/lab.js';
import { fixture, scratch, scratchFile } from '../../support/paths.js';
import { mftsh } from '../../support/run.js';
import { eventsOf } from '../../support/trace.js';

const FORMATS = ['plain 100%%', 'pair %d %04X', 'wide %llx %c', 'bad %s'];
const database = (traceVersion = 1) =>
  scratchFile(
    's.json',
    JSON.stringify({
      format: 'mftsh-trace-strings',
      version: 1,
      traceVersion,
      firstEventId: 0xb0,
      eventIds: 2,
      sections: [{ base: 0x1000, text: `${FORMATS.join('\0')}\0` }],
    }),
  );
const address = (index) => 0x1000 + FORMATS.slice(0, index).join('').length + index;

const word = (message, position, value, { id = 0xb0, time = 0, lost = 0 } = {}) =>
  [lost, time, id, message, position, value].reduce(
    (bits, field, at) => (bits << [1n, 7n, 8n, 13n, 3n, 32n][at]) | BigInt(field),
    0n,
  );
const stamp = (time, flags = 0n) =>
  ((BigInt(time) & 0xffn) << 56n) | (0xffn << 48n) | (flags << 45n) | (BigInt(time) >> 8n);

/** Padded with unreliable stamps, which say nothing. */
function block(words, end) {
  const bytes = Buffer.alloc(256);
  [...words, ...Array(31 - words.length).fill(stamp(0, 5n)), end].forEach((each, at) =>
    bytes.writeBigUInt64BE(each, at * 8),
  );
  return bytes;
}
const EMPTY = Buffer.alloc(256);

async function decode(blocks, strings = database()) {
  const events = await eventsOf(scratchFile('ring', Buffer.concat(blocks)), { strings });
  return events.map(({ kind, cause, message, timestamp }) =>
    kind === 'loss' ? cause : [message, timestamp, ...(cause ? [cause] : [])],
  );
}

t.test('interleaved messages, across blocks, with their times', async (t) => {
  const late = 0x1f_0000_0000_0080n;
  const first = block(
    [
      word(1, 0, address(1), { time: 0x10 }),
      word(1, 0, address(2), { id: 0xb1, time: 0x7f }),
      word(1, 1, 0xfffffffe),
      word(1, 1, 1, { id: 0xb1 }),
      word(1, 2, 0xab),
    ],
    stamp(0x1020),
  );
  const second = block(
    [word(1, 2, 5, { id: 0xb1 }), word(1, 3, 65, { id: 0xb1, lost: 1 })],
    stamp(late),
  );
  t.strictSame(await decode([first, second, EMPTY]), [
    ['pair -2 00AB', 0x1010n],
    ['wide 100000005 A', late - 1n, 'firmware'],
  ]);
});

t.test('an unreliable timestamp is passed over, by the flag of its version', async (t) => {
  const ring = [
    block([word(1, 0, address(0), { time: 1 }), stamp(0x502, 1n), stamp(0x602, 4n)], stamp(0x702)),
    EMPTY,
  ];
  t.strictSame(await decode(ring, database(1)), [['plain 100%', 0x601n]]);
  t.strictSame(await decode(ring, database(0)), [['plain 100%', 0x501n]]);
});

t.test('what cannot be decoded is still shown', async (t) => {
  const words = [
    word(1, 0, address(3)),
    word(2, 0, 0x99),
    word(3, 2, 7),
    word(0, 0, 9, { id: 0x20 }),
    word(4, 0, address(1)),
    word(4, 1, 1),
  ];
  t.strictSame(
    (await decode([block(words, stamp(0x101)), EMPTY])).map(([message]) => message),
    [
      'BAD_FORMAT: bad %s',
      'unknown string 0x00000099',
      'stray argument 2: 0x00000007',
      'event 0x000000000009',
      'pair 1 ?',
    ],
  );
});

const at = (time, ...more) => block([word(1, 0, address(0)), ...more], stamp(time + 1));
const plain = (time) => ['plain 100%', BigInt(time)];

t.test('wrap and overrun', async (t) => {
  t.strictSame(await decode([at(0x400), at(0x200), at(0x300)]), [
    'ring',
    plain(0x200),
    plain(0x300),
    plain(0x400),
  ]);
  t.strictSame(await decode([at(0x100), at(0x600), at(0x300), at(0x400)]), [
    plain(0x100),
    plain(0x600),
    'firmware',
    plain(0x300),
    plain(0x400),
  ]);
  t.strictSame(await decode([at(0x400), at(0x200, stamp(0x480)), at(0x300)]), [
    'ring',
    'firmware',
    plain(0x300),
    plain(0x400),
  ]);
  await t.rejects(decode([Buffer.alloc(100)]), { message: /made of 256-byte blocks/ });
});

t.test("a card's strings decode its ring, and so does format 1", async (t) => {
  const { dev } = openSim(t, 'sim:cx5');
  const save = join(scratch(), 'strings.json');
  const [found] = await dev.trace.strings({ search: 'SPOIL', save });
  t.strictSame(found, { address: 0x103b201, format: 'phy: port %d armed to spoil %d packets' });
  const ringAt = (address) => [
    block([word(1, 0, address), word(1, 1, 2), word(1, 2, 9)], stamp(0x101)),
    EMPTY,
  ];
  const ring = ringAt(found.address);
  const armed = [['phy: port 2 armed to spoil 9 packets', 0x100n]];
  t.strictSame(await decode(ring, save), armed);
  t.strictSame(await decode(ringAt(0x103b200), fixture('strings-v1.json')), armed);
  const raw = mftsh([
    'itrace',
    '--from',
    scratchFile('ring', Buffer.concat(ring)),
    '--strings',
    save,
    '--dump',
  ]);
  t.match(raw.stdout, /^00000000: 00b00008 0103b201 00b00009 00000002\n/);
});
