// Two images, side by side: by section, and by key of their .ini.
import type { View } from '../contract/index.js';
import { factsOf } from './image/facts.js';
import { INI_SECTIONS, iniValues, packedText } from './image/ini.js';
import { type Image, dataOf, sectionNamed } from './image/model.js';
import { isLive } from './image/tables.js';

export interface Difference<Value> {
  readonly name: string;
  /** Null where that image lacks it. */
  readonly first: Value | null;
  readonly second: Value | null;
}

export interface Comparison {
  readonly same: boolean;
  /** Whether they differ in no more than what belongs to the board. */
  readonly sameFirmware: boolean;
  readonly facts: Difference<string>[];
  /** With their sizes. */
  readonly sections: Difference<number>[];
  readonly sameSections: number;
  readonly ini: Difference<string>[];
}

const DIFFERENCE = (value: string): string =>
  `{ name: string; first: ${value} | null; second: ${value} | null }[]`;
export const COMPARISON_TYPE = `{ same: boolean; sameFirmware: boolean; facts: ${DIFFERENCE('string')}; sections: ${DIFFERENCE('number')}; sameSections: number; ini: ${DIFFERENCE('string')} }`;

function differences<Value>(
  first: Map<string, Value>,
  second: Map<string, Value>,
  same: (a: Value, b: Value) => boolean,
): Difference<Value>[] {
  return [...new Set([...first.keys(), ...second.keys()])]
    .map((name) => ({ name, first: first.get(name) ?? null, second: second.get(name) ?? null }))
    .filter(
      (each) => each.first === null || each.second === null || !same(each.first, each.second),
    );
}

/** A name that repeats is numbered from its second time on. */
function sectionsByName(image: Image): Map<string, Buffer> {
  const sections = new Map([
    ['boot code', image.format === 'FS2' ? image.head.subarray(0x38) : image.head],
  ]);
  const counts = new Map<string, number>();
  for (const section of image.sections.filter(isLive)) {
    const count = (counts.get(section.name) ?? 0) + 1;
    counts.set(section.name, count);
    sections.set(count === 1 ? section.name : `${section.name} ${count}`, dataOf(section));
  }
  return sections;
}

function iniOf(image: Image): Map<string, string> {
  return iniValues(
    sectionNamed(image, ...INI_SECTIONS) ? packedText(image, INI_SECTIONS, '.ini').toString() : '',
  );
}

function factsByName(image: Image): Map<string, string> {
  const { format, version, psid, guids, macs, vsd } = factsOf(image);
  return new Map(
    Object.entries({ format, version, psid, guids, macs, vsd }).map(([name, value]) => [
      name,
      [value].flat().join(' '),
    ]),
  );
}

export function compareImages(first: Image, second: Image): Comparison {
  const [ours, theirs] = [sectionsByName(first), sectionsByName(second)];
  const sections = differences(ours, theirs, (a, b) => a.equals(b));
  const facts = differences(factsByName(first), factsByName(second), Object.is);
  const ofBoard = [first, second].flatMap((image) =>
    image.sections.filter(({ isDeviceData }) => isDeviceData).map(({ name }) => name),
  );
  // An FS2 image keeps the board's VSD among the firmware's own facts.
  if (facts.every(({ name }) => ['guids', 'macs', 'vsd'].includes(name)))
    ofBoard.push('GUID', 'Image Info');
  return {
    same: sections.length === 0,
    sameFirmware: sections.every(({ name }) => ofBoard.includes(name.replace(/ \d+$/, ''))),
    facts,
    sections: sections.map(({ name, first: a, second: b }) => ({
      name,
      first: a?.length ?? null,
      second: b?.length ?? null,
    })),
    sameSections: [...ours.keys()].filter((name) => !sections.some((each) => each.name === name))
      .length,
    ini: differences(iniOf(first), iniOf(second), Object.is),
  };
}

export const comparisonView: View<Comparison> = (
  { same, sameFirmware, facts, sections, sameSections, ini },
  { table, safe },
) => {
  const tableOf = (title: string, rows: Difference<string | number>[]): string[] =>
    rows.length === 0
      ? []
      : [
          table(
            [title, 'first', 'second'],
            rows.map(({ name, first, second }) =>
              [name, first ?? '-', second ?? '-'].map((cell) => safe(String(cell))),
            ),
          ),
        ];
  const verdict = same
    ? 'The images are the same.'
    : `${sections.length} sections differ, and ${sameSections} do not.${sameFirmware ? ' The firmware is the same.' : ''}`;
  return [
    ...tableOf('fact', facts),
    ...tableOf('section (bytes)', sections),
    ...tableOf('.ini key', ini),
    verdict,
  ].join('\n\n');
};
