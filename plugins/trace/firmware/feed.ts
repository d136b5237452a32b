// Live firmware messages: from the driver's tracepoint, or from a plugin's source.
import {
  MftshError,
  type TaskContext,
  type TraceSource,
  hasCode,
  hasTracepoint,
  hex,
  release,
} from '../../contract/index.js';
import { type Entry, type Feed, POLL_MS, entry, hostTimeUs, notice } from '../entry.js';
import type { TraceOptions } from '../options.js';
import {
  type Borrowed,
  type Setting,
  borrowSetting,
  floodsTheRing,
  wantedSetting,
} from './mask.js';
import { TracepointParser } from './tracepoint-text.js';

const MASK_UNKNOWN = 'this firmware cannot report its trace mask, so the mask will be left at 0';
/** A read this long was ended by its buffer, and not by the kernel running dry. */
const FULL_READ = 1 << 15;
/** Each waits for a held lock, or for firmware to be ready. */
const MASK_TRIES = 4;

function checkTraceable(context: TaskContext, irisc: string | undefined): void {
  const { chip, recovery } = context.identity();
  // This throws the reason why firmware cannot be reached.
  if (recovery) context.need('registers');
  if (!hasTracepoint(chip)) {
    throw new MftshError('no-public-mechanism', `no public mechanism reads a ${chip.name} trace`, {
      hint: 'dev.hwtrace samples its registers, and a plugin can supply a trace source.',
    });
  }
  if (irisc === undefined || /^0x[\da-f]{1,2}$/i.test(irisc)) return;
  throw new MftshError(
    'bad-argument',
    `no public list names the iRISCs of ${chip.name}, so "${irisc}" is unknown`,
    {
      hint: 'Give "all", or an event id such as 0xb0.',
    },
  );
}

const maskRefused = ({ code, message }: MftshError): MftshError =>
  new MftshError(code, `cannot change the trace mask: ${message}`, {
    hint: 'Leave out the mask and the level, to follow the messages that firmware already sends.',
  });

class KernelFeed implements Feed {
  hasMore = false;
  readonly restMs = POLL_MS;
  readonly #functions: readonly string[];
  readonly #reader;
  readonly #parser = new TracepointParser();
  readonly #borrowed: Borrowed | undefined;
  #notices: Entry[] = [];
  #triesLeft = 0;

  constructor(context: TaskContext, wanted: Partial<Setting>) {
    const tracepoint = context.need('tracepoint');
    if (floodsTheRing(context.identity().chip, wanted))
      context.warn('CMD_IF and ICMD together at level debug are known to flood the trace ring');
    this.#functions = tracepoint.functions;
    const changesMask = Object.keys(wanted).length > 0;
    this.#reader = tracepoint.open(changesMask);
    try {
      this.#borrowed = changesMask ? borrowSetting(context, wanted) : undefined;
    } catch (error) {
      this.#reader.close();
      throw hasCode(error, 'lockdown') ? maskRefused(error) : error;
    }
    if (this.#borrowed?.restoresExactly === false)
      this.#notices = [notice(hostTimeUs(), MASK_UNKNOWN)];
  }

  read(): Entry[] {
    const text = this.#reader.read();
    this.hasMore = text.length >= FULL_READ;
    const entries = this.#notices.splice(0);
    let card: string | null = null;
    let isOurs = true;
    for (const each of this.#parser.push(text)) {
      if (each.pciAddress !== card) {
        card = each.pciAddress;
        isOurs = card === null || this.#functions.includes(card);
      }
      if (isOurs) entries.push(each);
      // The only notice in the kernel's text is that the driver is back.
      if (each.kind === 'notice') this.#triesLeft = MASK_TRIES;
    }
    if (this.#triesLeft > 0) entries.push(...this.#setMaskAgain());
    // A loss has no time of its own.
    for (let at = entries.length - 1, next: number | undefined; at >= 0; at--) {
      next = (entries[at] as Entry).timeUs ??= next ?? hostTimeUs();
    }
    return entries;
  }

  close(): void {
    try {
      if (this.#borrowed) release(this.#borrowed.holding);
    } finally {
      this.#reader.close();
    }
  }

  /** The messages still come without it, so a failure does not end the trace. */
  #setMaskAgain(): Entry[] {
    try {
      this.#borrowed?.applyAgain();
      this.#triesLeft = 0;
    } catch (error) {
      if (!(error instanceof MftshError)) throw error;
      const text = `the trace mask could not be set again, so messages may be missing: ${error.message}`;
      if (--this.#triesLeft === 0) return [notice(hostTimeUs(), text)];
    }
    return [];
  }
}

function suppliedFeed(supplied: TraceSource, pciAddress: string | null): Feed {
  const read = (): Entry[] =>
    supplied
      .read()
      .map(({ message, source = 'plugin', timestamp = null, lost }) =>
        entry(
          'message',
          hostTimeUs(),
          source,
          message,
          pciAddress,
          timestamp === null ? null : hex(timestamp),
          null,
          lost ? 'firmware' : null,
        ),
      );
  return { read, hasMore: false, restMs: POLL_MS, close: () => supplied.close() };
}

export function firmwareFeed(context: TaskContext, { mask, level, irisc }: TraceOptions): Feed {
  const supplied = context.backend('traceSource');
  if (!supplied) checkTraceable(context, irisc);
  const wanted = wantedSetting(context.identity().chip, mask, level);
  return supplied
    ? suppliedFeed(supplied(context, wanted), context.device.info.pciAddress)
    : new KernelFeed(context, wanted);
}
