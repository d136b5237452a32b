// The history file has the newest input first, one to a line, with a CR between the lines of a block.
// Node's own would be emptied before each rewrite.
import { closeSync, constants, mkdirSync, openSync, readFileSync } from 'node:fs';
import { dirname } from 'node:path';
import type { REPLServer } from 'node:repl';
import { messageOf } from '../../transports/core/errors.js';
import { statePath } from '../../transports/core/user-folders.js';
import { replaceFiles } from '../../transports/file/replace-file.js';

export const HISTORY_LINES = 1000;
const OPEN_FLAGS = constants.O_RDWR | constants.O_CREAT | constants.O_NOFOLLOW;

/** Makes the file if need be. Undefined if it is switched off or cannot be written. */
function readHistory(path: string): string[] | undefined {
  let fd: number | undefined;
  try {
    mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
    fd = openSync(path, OPEN_FLAGS, 0o600);
    const entries = readFileSync(fd, 'utf8').split(/\r?\n/).filter(Boolean);
    return entries.slice(0, HISTORY_LINES).map((entry) => entry.replaceAll('\r', '\n'));
  } catch {
    return undefined;
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

export class History {
  readonly #repl: REPLServer;
  readonly #warn: (text: string) => void;
  readonly #entries: string[];
  readonly #path: string | undefined;
  #hasWarned = false;

  constructor(repl: REPLServer, warn: (text: string) => void) {
    const path = process.env.MFTSH_HISTORY ?? statePath('history');
    const earlier = readHistory(path);
    this.#repl = repl;
    this.#warn = warn;
    this.#entries = earlier ?? [];
    this.#path = earlier && path;
    // readline adds each line, where an entry is a whole input.
    repl.on('history', () => this.#lend());
    this.#lend();
  }

  /**
   * It is saved before it runs, so even one that hangs the machine is there afterwards. With
   * `goesOn` it joins the last entry.
   */
  add(text: string, goesOn = false): void {
    const entry = [goesOn ? (this.#entries.shift() ?? []) : [], text.trimEnd()].flat().join('\n');
    if (entry === '' || entry === this.#entries[0]) return;
    this.#entries.unshift(entry);
    this.#entries.splice(HISTORY_LINES);
    this.#lend();
    if (this.#path === undefined) return;
    try {
      const contents = this.#entries.map((each) => each.replaceAll('\n', '\r')).join('\n');
      replaceFiles([{ path: this.#path, contents, isPrivate: true }]);
    } catch (error) {
      if (!this.#hasWarned) this.#warn(`the history is not saved: ${messageOf(error)}`);
      this.#hasWarned = true;
    }
  }

  #lend(): void {
    (Reflect.get(this.#repl, 'history') as string[]).splice(0, Infinity, ...this.#entries);
  }
}
