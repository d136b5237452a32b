// Saved text: of tracefs, trace-cmd report, mstfwtrace or the vendor's itrace.
import { MftshError, lineGroupsOf } from '../../contract/index.js';
import { type Entry, entry } from '../entry.js';
import { parseTracepointLine } from '../firmware/tracepoint-text.js';

const ITRACE = /^\s*\(([\da-f]{8,}) +([\da-f]{8,})\) +(?:([^\s:]+): ?)?(.*)$/is;
const MSTFWTRACE = /^(?:([\da-f:.]+) )?\[(0x[\da-f]+)\] (\d+) \[(0x[\da-f]+)\] ?(.*)$/s;
/** What such a file has even when it holds no event. */
const HEADINGS = /^\s*(# tracer:|cpus=\d|IRISC Trace Viewer|Read (old|new) events)/;

function parseVendorLine(line: string): Entry | undefined {
  const [, sequence, ticks = '', unit = '', text = ''] = ITRACE.exec(line) ?? [];
  if (sequence)
    return entry('message', null, unit, text, null, `0x${ticks}`, parseInt(sequence, 16));
  const [, pciAddress, stamp, lost, source = '', message = ''] = MSTFWTRACE.exec(line) ?? [];
  if (stamp)
    return entry(
      'message',
      null,
      source,
      message,
      pciAddress,
      stamp,
      null,
      lost === '0' ? null : 'firmware',
    );
  return undefined;
}

export function* readTraceText(path: string): Generator<Entry[], void> {
  let isTrace = false;
  for (const { lines } of lineGroupsOf(path, 'the trace')) {
    const entries = lines
      .map((line) => parseTracepointLine(line) ?? parseVendorLine(line))
      .filter((each) => each !== undefined);
    isTrace ||= entries.length > 0 || lines.some((line) => HEADINGS.test(line));
    yield entries;
  }
  if (!isTrace)
    throw new MftshError('bad-file', `${path} holds no firmware trace`, {
      hint: 'A raw ring needs its string database.',
    });
}
