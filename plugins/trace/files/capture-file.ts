// Reads a capture of ours, and goes on into its later parts.
import { existsSync } from 'node:fs';
import * as v from 'valibot';
import { MftshError, lineGroupsOf } from '../../contract/index.js';
import { Header, VERSION, decodeRow, partName } from '../capture/format.js';
import { type Entry, loss, notice } from '../entry.js';

const MAX_LINE_LENGTH = 16 << 20;

function parse(line: string): unknown {
  try {
    return JSON.parse(line);
  } catch {
    return undefined;
  }
}

/** Undefined if the file is something else. */
export function captureHeader(path: string): Header | undefined {
  for (const { lines } of lineGroupsOf(path, 'the trace', MAX_LINE_LENGTH)) {
    const line = lines.find((each) => each.trim() !== '');
    if (line === undefined) continue;
    const header = parse(line) as Partial<Header> | null | undefined;
    if (
      header?.format === 'mftsh-trace' &&
      typeof header.version === 'number' &&
      header.version > VERSION
    )
      throw new MftshError('bad-file', `${path} was captured by a newer mftsh`);
    return v.is(Header, header) ? header : undefined;
  }
  return undefined;
}

export const isSameCapture = (one: Header, other: Header | undefined): boolean =>
  one.started === other?.started && one.originUs === other.originUs;

/** Returns how the part ends, or undefined if it was cut short. */
function* readPart(
  path: string,
  originUs: number,
): Generator<Entry[], { end?: unknown; error?: unknown } | undefined> {
  let last: object | undefined;
  let number = 0;
  for (const { lines, isLast } of lineGroupsOf(path, 'the trace', MAX_LINE_LENGTH)) {
    const entries: Entry[] = [];
    for (const line of lines) {
      number++;
      const row = parse(line);
      const decoded = Array.isArray(row) ? decodeRow(row, originUs) : undefined;
      if (decoded) entries.push(decoded);
      else if (typeof row === 'object' && row !== null && !Array.isArray(row)) last = row;
      // A crash may have cut the last line.
      else if (!isLast && line.trim() !== '') {
        yield entries;
        throw new MftshError('bad-file', `${path}, line ${number}, is damaged`);
      }
    }
    yield entries;
  }
  return last && 'end' in last ? last : undefined;
}

/** `shiftUs` moves a capture from another boot onto this time line. */
export function* readCapture(
  path: string,
  header: Header,
  shiftUs: number,
): Generator<Entry[], void> {
  const first =
    header.part === 1 ? path : path.replace(new RegExp(`\\.${header.part}(\\.[^./]*)?$`), '$1');
  if (header.eventsBefore > 0) yield [loss(null, 'ring', header.eventsBefore)];
  for (let [part, current] = [header.part, path]; ;) {
    const ending = yield* readPart(current, header.originUs + shiftUs);
    if (!ending)
      yield [notice(null, `${current} has no end: it is still being written, or was cut short`)];
    if (typeof ending?.error === 'string')
      yield [notice(null, `the capture failed: ${ending.error}`)];
    if (ending?.end !== 'rotated') return;
    current = partName(first, ++part);
    const next = existsSync(current) ? captureHeader(current) : undefined;
    if (isSameCapture(header, next) && next?.part === part) continue;
    yield [notice(null, `the capture goes on in ${current}, which is missing`)];
    return;
  }
}
