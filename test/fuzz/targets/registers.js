import { readFileSync } from 'node:fs';
import { getFields, setFields } from '../../../plugins/mlxreg/access.ts';
import { registersOf } from '../../../plugins/mlxreg/adb-layout.ts';
import { readAdb } from '../../../plugins/mlxreg/adb-xml.ts';
import { mutatedText } from '../mutate.js';
import { registerDatabase } from '../register-database.js';

const NODES = {
  heat: [
    'name="now" descr="In eighths" access="RW" offset="0x4.0" size="0x0.16"',
    'name="letter" access="RO" low_bound="0" high_bound="4" offset="0x18.24" size="0x5.0"',
    'name="grp" access="INDEX" enum="a=0x0,b=0x1" offset="0x0.0" size="0x0.6"',
    'name="set" subnode="union" union_selector="$(parent).grp" offset="0x8.0" size="0x38.0"',
  ],
  union: [
    'name="a" subnode="pair" selected_by="a" low_bound="0" high_bound="1" offset="0x0.0" size="0x20.0"',
    'name="b" subnode="pair" selected_by="b" offset="0x0.0" size="0x20.0"',
  ],
  pair: [
    'name="bytes" subnode="uint64" offset="0x0.0" size="0x8.0"',
    'name="now" offset="0x8.0" size="0x4.0"',
  ],
};
const SMALL = registerDatabase(NODES, '0x40.0');

const ODD_VALUES = [
  '',
  '-4',
  '0x0.40',
  '0x1.0',
  '0x3.0',
  '0x10000.0',
  '0x20000000.0',
  '0.5',
  '65535',
  'VARIABLE',
  'constructor',
];

/** Text that is mutated blindly is seldom XML, so this changes only the values of attributes. */
function withOtherValues(text, random) {
  const parts = text.split('"');
  const anyValue = () => 1 + 2 * random.below(parts.length >> 1);
  for (let left = 1 + random.scaled(3); left > 0; left--) {
    const at = anyValue();
    const alike = parts.filter((_, other) => parts[other - 1] === parts[at - 1]);
    parts[at] = random.pick([
      random.pick(alike),
      random.pick(ODD_VALUES),
      `0x${random.scaled(8).toString(16)}.${random.below(32)}`,
    ]);
  }
  return Buffer.from(parts.join('"'));
}

const echoing = {
  authorize() {},
  offers: () => false,
  need: () => ({ maxBytes: () => 0x32c, access: ({ data }) => data }),
};

export function parsers(extras) {
  const each = (use) => (path) => registersOf(path, new Map(readAdb(path))).forEach(use);
  const parserOf = (text) => ({
    make: (random) => (random.oneIn(3) ? mutatedText : withOtherValues)(text, random),
    steps: [
      each((register) => getFields(echoing, register, {})),
      each((register) => setFields(echoing, register, { now: 1 }, true)),
    ],
  });
  const real = extras.map((path) => [path, parserOf(readFileSync(path, 'utf8'))]);
  return { database: parserOf(SMALL), ...Object.fromEntries(real) };
}
