// Turns tracefs and trace-cmd text into events.
// Source: Linux mlx5/core/diag/fw_tracer_tracepoint.h and kernel/trace/trace.c.
import { tracerChangeIn } from '../../contract/index.js';
import { type Entry, entry, loss, notice } from '../entry.js';

const CARD = /^ *[\da-f:.]+ $/;
const FIELDS = /\[0x[\da-f]+\] \d \[0x[\da-f]+\]/y;
const KERNEL_LOSS = /^\s*CPU: ?\d+ \[(?:LOST )?(?:(\d+) )?EVENTS(?: DROPPED)?\]/;
const BUFFER_COUNTS = /^# entries-in-buffer\/entries-written: (\d+)\/(\d+)/;
/** The kernel cuts a line at one page, so anything far longer is not its output. */
const MAX_LINE_LENGTH = 1 << 16;

/** The `seconds.fraction: ` that ends at `end`. A pattern would take most of the time of a line. */
function timeBefore(line: string, end: number): number | null {
  let at = end - 1;
  while (line.charCodeAt(at) === 0x20) at--;
  if (line.charCodeAt(at--) !== 0x3a) return null;
  let digits = 0;
  let scale = 1;
  let fraction = 0;
  for (; at >= 0; at--) {
    const code = line.charCodeAt(at);
    if (code === 0x2e && fraction === 0) {
      fraction = scale;
      continue;
    }
    if (code < 0x30 || code > 0x39) break;
    digits += (code - 0x30) * scale;
    scale *= 10;
  }
  return fraction === 0 ? null : Math.round(digits * (1e6 / fraction));
}

function otherLine(line: string): Entry | undefined {
  const change = tracerChangeIn(line);
  if (change?.state === 'resumed') return notice(null, change.text);
  if (change) return entry('loss', null, 'kernel', change.text, null, null, null, 'kernel');
  const [lost, count] = KERNEL_LOSS.exec(line) ?? [];
  if (lost) return loss(null, 'kernel', count === undefined ? null : Number(count));
  const [, kept, written] = BUFFER_COUNTS.exec(line) ?? [];
  return Number(written) > Number(kept)
    ? loss(null, 'kernel', Number(written) - Number(kept))
    : undefined;
}

/** What the last event had between its name and its timestamp. Most lines repeat it. */
let last = { card: '', lead: '\n' };

export function parseTracepointLine(line: string): Entry | undefined {
  let name = 'mlx5_fw: ';
  let at = line.indexOf(name);
  // Its name in MLNX_OFED before 4.6.
  if (at === -1) at = line.indexOf((name = 'fw_tracer: '));
  if (at === -1) return otherLine(line);
  const start = at + name.length;
  const open = line.indexOf('[', start);
  const lead = line.slice(start, open);
  if (lead !== last.lead) {
    if (!CARD.test(lead)) return undefined;
    last = { card: lead.trim(), lead };
  }
  // Tested and then cut by hand, since a pattern that captures takes twice as long.
  FIELDS.lastIndex = open;
  if (!FIELDS.test(line)) return undefined;
  const end = FIELDS.lastIndex;
  const ticksEnd = line.indexOf(']', open);
  const cause = line.charCodeAt(ticksEnd + 2) === 0x30 ? null : 'firmware';
  const source = line.slice(ticksEnd + 5, end - 1);
  return entry(
    'message',
    timeBefore(line, at),
    source,
    line.slice(end + 1),
    last.card,
    line.slice(open + 1, ticksEnd),
    null,
    cause,
  );
}

/** Takes text in pieces of any size. It keeps every event, whatever its timestamp. */
export class TracepointParser {
  #partial = '';

  push(text: string): Entry[] {
    const lines = text.split('\n');
    lines[0] = this.#partial + (lines[0] ?? '');
    this.#partial = (lines.pop() ?? '').slice(0, MAX_LINE_LENGTH);
    const entries: Entry[] = [];
    for (const line of lines) {
      const parsed = parseTracepointLine(line);
      if (parsed) entries.push(parsed);
    }
    return entries;
  }
}
