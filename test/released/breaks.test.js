// The comparison fails on each kind of break, names it, and lets additions pass.
import { readFileSync } from 'node:fs';
import t from 'tap';
import { fixture, scratchFile } from '../support/paths.js';
import { describeJson } from './json-shape.js';
import { Surface, breaksOf } from './surface.js';
import { describeTypings } from './typings.js';

function doctored(text, from, to) {
  if (!text.includes(from)) throw new Error(`there is no ${from} to change`);
  return text.replace(from, to);
}

t.test('a doctored release', async (t) => {
  const text = readFileSync(fixture('released/5d3f271.json'), 'utf8');
  const released = Surface.fromText(text);
  const write = '"operation dev.cr.write": {"kind": "call", "(needs)": "write"}';
  for (const [from, to, ...expected] of [
    ['"listDevices": "function"', '"list": "function"', 'export mftsh: listDevices is gone'],
    ['"global script"', '"global other"', 'global script is gone'],
    ['"adb_file": "value"', '"adb": "value"', 'flag mftsh mlxreg: adb_file is gone'],
    [
      '"ocr": "switch"',
      '"ocr": "value"',
      'flag mftsh flint: ocr no longer has switch; it has value',
    ],
    ['"mstreg"', '""', 'tool names: mlxreg no longer has mstreg; it has nothing'],
    [
      '"not-newer": "7"',
      '"not-newer": "1"',
      'exit codes of flint: not-newer no longer has 7; it has 1',
    ],
    [write, write.replace('"write"', '"flash"'), 'operation dev.cr.write: (needs) now also flash'],
    [
      write,
      write.replace('call', 'task'),
      'operation dev.cr.write: kind no longer has call; it has task',
    ],
    [write, write.replace('"write"', '""')],
    ['"mstreg"', '"mstreg|reg"'],
  ]) {
    t.strictSame(breaksOf(released, Surface.fromText(doctored(text, from, to))), expected, to);
  }
});

t.test('a doctored result', async (t) => {
  const shapeOf = (value) => {
    const surface = new Surface();
    describeJson(surface, 'json x', value);
    return surface;
  };
  const result = { ports: [{ id: 1 }], note: null };
  for (const [change, ...expected] of [
    [{ ports: [{ number: 1 }] }, 'json x: .ports[].id is gone'],
    [{ ports: [{ id: '1' }] }, 'json x: .ports[].id was number, and is string'],
    [{ ports: [{ id: null }] }, 'json x: .ports[].id was number, and is null'],
    [{ ports: [{ id: 1 }, { id: '2' }] }, 'json x: .ports[].id was number, and is number|string'],
    [{ ports: [{ id: 1, state: 'up' }], note: 'known', more: true }],
  ]) {
    const today = shapeOf({ ...result, ...change });
    t.strictSame(breaksOf(shapeOf(result), today), expected, JSON.stringify(change));
  }
});

t.test('doctored typings', async (t) => {
  const text = `
    export function field(bit: number, width: number, options?: { space?: 'cr' | 'icmd' }): void;
    export interface Plugin { name: string; views?: object }
    export interface Context { warn(text: string): void }`;
  const shapeOf = (typings, released) => {
    const surface = new Surface();
    describeTypings(surface, { 'mftsh/plugin': scratchFile('a.d.ts', typings) }, released);
    return surface;
  };
  const released = shapeOf(text);
  const breaksAfter = (...changes) => {
    const changed = changes.reduce((typings, change) => doctored(typings, ...change), text);
    const breaks = breaksOf(released, shapeOf(changed, released));
    return breaks.map((line) => line.replace('type mftsh/plugin ', ''));
  };

  t.strictSame(
    breaksAfter(
      ['bit: number, width', 'width: number, bit'],
      ['options?', 'options'],
      [" | 'icmd'", ''],
      ['views?', 'views'],
      ['warn(', 'caution('],
    ).sort(),
    [
      'Context.warn() is gone',
      'Context: warn is gone',
      'Plugin: (needs) now also views',
      'field(): (needs) now also 2',
      'field(): 0 no longer has as bit; it has as width|number',
      'field(): 1 no longer has as width; it has as bit|number',
      "field(2): space no longer has 'icmd'; it has 'cr'",
    ],
  );
  t.strictSame(
    breaksAfter(
      ["{ space?: 'cr' | 'icmd' }): void;", 'Options, more?: number): void;'],
      [
        'export',
        "export interface Options { space?: 'cr' | 'icmd' | 'mac'; quick?: true }\nexport",
      ],
      ['name: string', 'name?: string'],
      ['warn(', 'note(): void; warn('],
    ),
    [],
    'additions, and a name for an old shape',
  );
});
