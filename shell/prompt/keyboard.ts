// Reads the terminal, and tells a paste from typing.
import { type Key, emitKeypressEvents } from 'node:readline';
import { PassThrough } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { ReadStream } from 'node:tty';
import { writeAll } from '../../transports/core/write-all.js';

export interface Stroke {
  readonly text: string | undefined;
  readonly key: Key;
}

export interface Reader {
  /** No other key comes until what it returns has settled. */
  press(stroke: Stroke): Promise<void> | undefined;
  paste(text: string): void;
}

/** Source: XTerm Control Sequences, "Bracketed Paste Mode". */
const MARK_PASTES = { on: '\x1b[?2004h', off: '\x1b[?2004l' };
/** The parts of an unmarked paste come closer together than this. */
const BURST_GAP_MS = 10;
/** Nobody types so much at once, and readline takes long over it key by key. */
const LONGEST_TYPED = 256;
export const ENTER: Stroke = { text: '\r', key: { name: 'return', sequence: '\r' } };
const CTRL_C: Stroke = { text: '\x03', key: { name: 'c', ctrl: true, sequence: '\x03' } };

const isLineEnd = ({ text }: Stroke): boolean => text === '\r' || text === '\n';
const isText = ({ text }: Stroke): boolean => text !== undefined && /^[\P{Cc}\t\r\n]+$/u.test(text);
const textOf = (strokes: readonly Stroke[]): string =>
  strokes
    .filter(isText)
    .map(({ text }) => text)
    .join('')
    .replace(/\r\n?/g, '\n');

/** While a line runs, the terminal is in its normal mode, so that Ctrl-C is a signal. */
export class Keyboard {
  readonly #terminal: ReadStream;
  readonly #reader: Reader;
  readonly #decoder = new PassThrough();
  readonly #marksPastes = process.stdout.isTTY && process.env.TERM !== 'dumb';
  #waiting: Stroke[] = [];
  #burst: NodeJS.Timeout | undefined;
  #isFeeding = false;
  #isListening = false;

  readonly #onData = (data: string | Buffer): void => {
    const text = data.toString();
    if (this.#burst ?? (text.length > 1 && /[\r\n]/.test(text))) this.#awaitRestOfBurst();
    this.#decoder.emit('data', text);
  };

  constructor(terminal: ReadStream, reader: Reader) {
    this.#terminal = terminal.setEncoding('utf8');
    this.#reader = reader;
    emitKeypressEvents(this.#decoder);
    this.#decoder.on('keypress', (text: string | undefined, key: Key) => {
      // The decoder takes it for the end of an escape sequence, if one was begun.
      const stroke = key.sequence?.endsWith('\x03') ? CTRL_C : { text, key };
      if (this.#waiting.push(stroke) === 1 || stroke === CTRL_C || key.name === 'paste-end')
        queueMicrotask(() => void this.#feed());
    });
    process.on('exit', () => this.#isListening && this.#setPasteMarks('off'));
  }

  listen(): void {
    this.#isListening = true;
    this.#terminal.setRawMode(true).on('data', this.#onData).resume();
    this.#setPasteMarks('on');
    queueMicrotask(() => void this.#feed());
  }

  suspend(): void {
    this.#isListening = false;
    this.#setPasteMarks('off');
    this.#terminal.off('data', this.#onData).pause().setRawMode(false);
  }

  /** After Ctrl-C what was typed ahead is dropped, as a system shell does. */
  dropWaiting(): void {
    this.#waiting = [];
  }

  /** Whether Ctrl-C came so soon after Enter that it was still a key. It is then used up. */
  async takeEarlyInterrupt(): Promise<boolean> {
    await nextTurn();
    const at = this.#waiting.indexOf(CTRL_C);
    this.#waiting.splice(0, at + 1);
    return at !== -1;
  }

  #setPasteMarks(state: keyof typeof MARK_PASTES): void {
    try {
      if (this.#marksPastes) writeAll(process.stdout.fd, MARK_PASTES[state]);
    } catch {
      // The terminal has gone.
    }
  }

  #awaitRestOfBurst(): void {
    clearTimeout(this.#burst);
    const burst = setTimeout(() => {
      // On a busy machine the timer is late, and more may have come unread.
      setImmediate(() => {
        if (this.#burst === burst) this.#burst = undefined;
        void this.#feed();
      });
    }, BURST_GAP_MS);
    this.#burst = burst;
  }

  async #feed(): Promise<void> {
    if (this.#isFeeding) return;
    this.#isFeeding = true;
    try {
      while (this.#isListening && !this.#burst && this.#waiting.length > 0) {
        const isPaste = this.#waiting[0]?.key.name === 'paste-start';
        if (isPaste && !this.#passMarkedPaste()) return;
        if (isPaste || this.#passBurst()) continue;
        const stroke = this.#waiting.shift() as Stroke;
        if (stroke.text === '\r' && this.#waiting[0]?.text === '\n') this.#waiting.shift();
        const busy = this.#reader.press(isLineEnd(stroke) ? ENTER : stroke);
        if (busy) await busy;
      }
    } finally {
      this.#isFeeding = false;
    }
  }

  /** False if its end has yet to come. Should that be lost, Ctrl-C drops it. */
  #passMarkedPaste(): boolean {
    const end = this.#waiting.findIndex(({ key }) => key.name === 'paste-end');
    if (end !== -1) this.#reader.paste(textOf(this.#waiting.splice(0, end + 1)));
    else if (this.#waiting.at(-1) === CTRL_C) this.#waiting = [CTRL_C];
    else return false;
    return true;
  }

  /**
   * Several lines that come at once are a paste from a terminal that marks none, or were typed
   * ahead. They too are one input, but a line end after the last cannot be told from Enter.
   */
  #passBurst(): boolean {
    const length = this.#waiting.findIndex((stroke) => !isText(stroke));
    const strokes = length === -1 ? this.#waiting : this.#waiting.slice(0, length);
    if (strokes.length <= LONGEST_TYPED && !/\n./s.test(textOf(strokes))) return false;
    const text = textOf(strokes);
    this.#waiting = this.#waiting.slice(strokes.length);
    if (text.endsWith('\n')) this.#waiting.unshift(ENTER);
    this.#reader.paste(text.replace(/\n$/, ''));
    return true;
  }
}
