// The line that the user is typing. node:repl edits it, and this adds what a block of lines needs.
import { clearScreenDown, cursorTo, moveCursor } from 'node:readline';
import { type REPLServer, start } from 'node:repl';
import { PassThrough } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { HISTORY_LINES } from './history.js';
import { ENTER, type Reader, type Stroke } from './keyboard.js';

/** How a line was ended: by Enter, by Alt-Enter to go on in any case, or by Ctrl-D. */
export type Ending = 'enter' | 'more' | 'end';

export interface EditorOwner {
  /** Whether the line is not the first of its input. */
  isInBlock(): boolean;
  complete(line: string): [string[], string];
  onLine(line: string, ending: Ending): Promise<void>;
  onInterrupt(wasEmpty: boolean): void;
  onSuspend(): void;
  warn(text: string): void;
}

const MAX_INPUT_LENGTH = 1 << 20;
const INDENT = '  ';

export class Editor implements Reader {
  readonly repl: REPLServer;
  readonly #owner: EditorOwner;
  readonly #keys = Object.assign(new PassThrough(), { isTTY: true });
  #isShowing = false;

  constructor(owner: EditorOwner) {
    this.#owner = owner;
    this.repl = start({
      input: this.#keys,
      output: process.stdout,
      terminal: true,
      prompt: '',
      useGlobal: true,
      preview: false,
      // Node's typings lack it.
      ...{ historySize: HISTORY_LINES },
      completer: (line: string) => owner.complete(line),
    });
    // Node's own take any line that begins with a dot for a command, and leave at a second Ctrl-C.
    for (const event of ['line', 'SIGINT', 'SIGCONT']) this.repl.removeAllListeners(event);
    this.repl.on('SIGTSTP', () => owner.onSuspend());
    this.repl.on('SIGINT', () => {
      const wasEmpty = this.repl.line === '';
      this.#leaveLine();
      this.#isShowing = false;
      owner.onInterrupt(wasEmpty);
    });
  }

  show(prompt: string): void {
    this.#isShowing = true;
    this.repl.setPrompt(prompt);
    this.repl.prompt(true);
  }

  /** Puts what `write` prints above the line, which is then drawn again. */
  above(write: () => void): void {
    if (!this.#isShowing || process.env.TERM === 'dumb') {
      write();
      return;
    }
    const { stdout } = process;
    const { rows } = this.repl.getCursorPos();
    moveCursor(stdout, 0, -rows);
    cursorTo(stdout, 0);
    clearScreenDown(stdout);
    this.#isShowing = false;
    try {
      write();
    } finally {
      this.showAfresh();
    }
  }

  /** Draws the line again from the cursor down. */
  showAfresh(): void {
    // readline begins by going up as many rows as it last drew.
    process.stdout.write('\n'.repeat(this.repl.getCursorPos().rows));
    this.show(this.repl.getPrompt());
  }

  paste(text: string): void {
    this.#endSearch();
    const { line, cursor } = this.repl;
    if (line.length + text.length > MAX_INPUT_LENGTH) {
      this.#owner.warn('that paste is over the limit of 1 MiB. Save it in a file, and use .load');
    } else if (process.env.TERM === 'dumb') {
      Object.assign(this.repl, { line: line + text, cursor: line.length + text.length });
      process.stdout.write(text);
    } else {
      this.#set(line.slice(0, cursor) + text + line.slice(cursor), cursor + text.length);
    }
  }

  press(stroke: Stroke): Promise<void> | undefined {
    const { name, ctrl, meta } = stroke.key;
    const { line, cursor } = this.repl;
    const isInBlock = this.#owner.isInBlock();
    const startsLine = /(^|\n)\s*$/.test(line.slice(Math.max(0, cursor - 200), cursor));
    if (ctrl && name === 'c') this.#endSearch();
    if (meta && (name === 'return' || name === 'enter')) {
      if (!line.includes('\n')) return this.#end('more');
      this.paste('\n');
    } else if (ctrl && name === 'd' && isInBlock && line === '') {
      return this.#end('end');
    } else if (name === 'tab' && startsLine && (isInBlock || line.includes('\n'))) {
      this.paste(INDENT);
    } else if (stroke === ENTER) {
      return this.#end('enter');
    } else if (!((name === 'up' || name === 'down') && this.#moveInBlock(name))) {
      this.#send(stroke);
      // readline completes in a later turn.
      if (name === 'tab') return nextTurn();
    }
    return undefined;
  }

  #send({ text, key }: Stroke): void {
    this.#keys.emit('keypress', text, key);
  }

  /** Any key that is not text ends a search of the history. */
  #endSearch(): void {
    this.#send({ text: undefined, key: { name: 'none' } });
  }

  #set(line: string, cursor: number): void {
    Object.assign(this.repl, { line, cursor });
    this.repl.prompt(true);
  }

  #end(ending: Ending): Promise<void> {
    this.#endSearch();
    // Not from the line event, in which Node 24 gives the lines of a block in reverse.
    const { line } = this.repl;
    this.#send(ENTER);
    this.#isShowing = false;
    return this.#owner.onLine(line, ending);
  }

  #leaveLine(): void {
    const { line } = this.repl;
    if (process.env.TERM !== 'dumb') this.#set(line, line.length);
    process.stdout.write('\n');
    Object.assign(this.repl, { line: '', cursor: 0, prevRows: 0, historyIndex: -1 });
  }

  /** False at the block's edge, and on a block that has only been recalled: those go to the history. */
  #moveInBlock(direction: 'up' | 'down'): boolean {
    const { line, cursor } = this.repl;
    const history = Reflect.get(this.repl, 'history') as string[];
    if (!line.includes('\n') || (cursor === line.length && history.includes(line))) return false;
    const lines = line.split('\n');
    const before = line.slice(0, cursor).split('\n');
    const row = before.length - (direction === 'up' ? 2 : 0);
    const target = lines[row];
    if (target === undefined) return !history.includes(line);
    const start = lines.slice(0, row).reduce((sum, each) => sum + each.length + 1, 0);
    this.#set(line, start + Math.min(before.at(-1)?.length ?? 0, target.length));
    return true;
  }
}
