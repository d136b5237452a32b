// Damage for bytes, text and JSON. Each makes a few changes, and leaves what it is given alone.
const EDGES = [
  0, 1, 3, 4, 0x7f, 0x80, 0xff, 0x100, 0x1000, 0x7fff, 0xffff, 0x10000, 0xfffffc, 0x7ffffffc,
  0x80000000, 0xfffffffc, 0xffffffff,
];
const NUMBERS =
  '-1 0.5 1e9 1e308 1e999 NaN 0x 0xffffffff 4294967296 18446744073709551616 0x0.33 0x1000000.0'.split(
    ' ',
  );
const WORDS = [
  ...'__proto__ constructor toString length " \' [ ] { } < > = , ; : . * # % \\ $& ( ) / 0'.split(
    ' ',
  ),
  ...['', ' ', '\t', '\0', '\r', '\n', '\ufeff', '\x1b[', 'é', '\u2028'],
];
const VALUES = [
  null,
  true,
  '',
  'x',
  '__proto__',
  'constructor',
  -1,
  0.5,
  1e15,
  1e308,
  [],
  {},
  [[]],
  [null],
  { length: 1e9 },
  { toString: 0 },
];

function changed(value, random, change) {
  for (let left = random.oneIn(2) ? 1 : 1 + random.scaled(3); left > 0; left--)
    value = change(value);
  return value;
}

/** Keeps the length. `places` are the ranges to aim at, each with `address` and `bytes`. */
export function overwritten(original, random, places = [{ address: 0, bytes: original.length }]) {
  return changed(Buffer.from(original), random, (data) => {
    const { address, bytes } = random.pick(places);
    const width = random.pick([1, 2, 4]);
    // Lengths and pointers are mostly near the start of a part.
    const offset = random.oneIn(2) ? random.below(bytes) : random.below(Math.min(bytes, 64));
    const at = address + offset - (offset % width);
    if (at + width > data.length) return data;
    if (random.oneIn(16))
      return data.fill(random.pick([0, 0xff]), at, Math.min(data.length, at + random.scaled(10)));
    const old = data.readUIntBE(at, width);
    const value = random.pick([
      random.pick(EDGES),
      random.scaled(width * 8),
      old ^ (1 << random.below(width * 8)),
      old + random.pick([-4, -1, 1, 4]),
      random.pick(places).address,
    ]);
    data.writeUIntBE((value >>> 0) % 256 ** width, at, width);
    return data;
  });
}

export function mutatedBytes(original, random) {
  if (!random.oneIn(4)) return overwritten(original, random);
  const [start, length] = [random.below(original.length), random.scaled(10)];
  const head = original.subarray(0, start);
  const resumeAt = random.pick([original.length, start + length, Math.max(0, start - length)]);
  return Buffer.concat([head, original.subarray(resumeAt)]);
}

function withOtherToken(line, random, text) {
  const tokens = line.split(/(\w+)/);
  const at = random.below(tokens.length);
  const stranger = text.slice(random.below(text.length)).match(/\w+/)?.[0] ?? '';
  const numbers = [random.pick(NUMBERS), random.pick(EDGES), random.scaled(32).toString(16)];
  // A long run is what shows up a pattern that backtracks.
  const run = random.pick([tokens[at].slice(0, 8), random.pick(WORDS)]).repeat(random.scaled(17));
  const choices = /^\d/.test(tokens[at]) ? numbers : [stranger, stranger, random.pick(WORDS)];
  return tokens.with(at, random.oneIn(12) ? run : random.pick(choices)).join('');
}

export function mutatedText(text, random) {
  const lines = changed(text.split('\n'), random, (old) => {
    const at = random.below(old.length);
    const line = old[at];
    if (!random.oneIn(3)) return old.with(at, withOtherToken(line, random, text));
    const copies = Math.min(random.scaled(10), (1 << 18) / (line.length + 1));
    const others = ['', random.pick(old), line.slice(0, random.below(line.length))];
    return old.toSpliced(
      at,
      1,
      random.pick(others),
      ...Array(random.oneIn(3) ? copies >> 0 : 0).fill(line),
    );
  }).join('\n');
  if (random.oneIn(20)) return Buffer.from(`\ufeff${lines.replaceAll('\n', '\r\n')}`, 'utf16le');
  return random.oneIn(20) ? mutatedBytes(Buffer.from(lines), random) : Buffer.from(lines);
}

function mutatedValue(value, random) {
  const keys = typeof value === 'object' && value !== null ? Object.keys(value) : [];
  if (keys.length > 0 && !random.oneIn(8)) {
    const copy = Array.isArray(value) ? [...value] : { ...value };
    const key = random.pick(keys);
    copy[key] = random.oneIn(10) ? undefined : mutatedValue(value[key], random);
    return copy;
  }
  if (random.oneIn(3)) return random.pick(VALUES);
  if (typeof value === 'number')
    return random.pick([random.pick(EDGES), random.scaled(33), value + 4]);
  if (typeof value !== 'string') return random.pick(VALUES);
  return /^([\da-f]{2})+$/.test(value)
    ? mutatedBytes(Buffer.from(value, 'hex'), random).toString('hex')
    : withOtherToken(value, random, value);
}

/** Mostly still JSON afterwards, one value to a line. */
export function mutatedJson(values, random) {
  const asText = (all) => all.map((value) => `${JSON.stringify(value)}\n`).join('');
  if (random.oneIn(8)) return mutatedText(asText(values), random);
  let all = values;
  for (let left = 1 + random.below(2); left > 0; left--) {
    const at = random.below(all.length);
    all = all.with(at, mutatedValue(all[at], random));
  }
  return Buffer.from(asText(all));
}
