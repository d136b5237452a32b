// Drives a program on a real pseudo-terminal, and reads its screen.
import xterm from '@xterm/headless';
import pty from 'node-pty';
import { environment, until } from './run.js';

export const CTRL_C = '\x03';
export const CTRL_D = '\x04';
export const CTRL_U = '\x15';
export const UP = '\x1b[A';
export const LEFT = '\x1b[D';
export const ALT_ENTER = '\x1b\r';

const AT_PROMPT = /^mftsh\S* ?\S*> ?$/;

export function openTerminal(t, command, args, { env, cols = 120, rows = 50, cwd } = {}) {
  const child = pty.spawn(command, args, { cols, rows, cwd, env: environment(env), name: 'xterm' });
  return driveTerminal(t, child, { cols, rows });
}

/** `child` is shaped as node-pty's. */
export function driveTerminal(t, child, { cols, rows }) {
  const screen = new xterm.Terminal({ cols, rows, scrollback: 5000, allowProposedApi: true });
  let raw = '';
  let status;
  child.onData((data) => ((raw += data), screen.write(data)));
  const ended = new Promise((resolve) => child.onExit((end) => resolve((status = end.exitCode))));
  t.teardown(() => status === undefined && child.kill());

  function text() {
    const { active } = screen.buffer;
    let all = '';
    for (let row = 0; row < active.length; row++) {
      const line = active.getLine(row);
      const wraps = active.getLine(row + 1)?.isWrapped;
      all += wraps ? line.translateToString() : `${line.translateToString(true).trimEnd()}\n`;
    }
    return all.trimEnd();
  }
  const describe = (what) => () => `${what} on this screen:\n${text()}`;
  const shows = (pattern) => until(() => pattern.test(text()), describe(pattern));
  const prompt = (after = 0) =>
    until(
      () => text().length > after && AT_PROMPT.test(text().split('\n').at(-1)),
      describe('the prompt'),
    );

  return {
    text,
    shows,
    prompt,
    ended,
    pid: child.pid,
    raw: () => raw,
    type: (keys) => child.write(keys),
    /** As xterm does it: the text is marked only if the program has asked for that. */
    paste(pasted) {
      const keys = pasted.replaceAll('\n', '\r');
      child.write(screen.modes.bracketedPasteMode ? `\x1b[200~${keys}\x1b[201~` : keys);
    },
    /** What a program can leave switched on. */
    modes: () => ({ ...screen.modes, buffer: screen.buffer.active.type }),
    resize: (width, height) => (child.resize(width, height), screen.resize(width, height)),
    /** Types a line at the prompt, and returns what it printed. */
    async enter(line) {
      await prompt();
      const before = text().length;
      child.write(`${line}\r`);
      await prompt(before + line.length);
      return text().slice(before).split('\n').slice(1, -1).join('\n');
    },
    /** Types a line after which the input goes on. */
    async enterPart(line) {
      const before = text().split('\n').length;
      child.write(`${line}\r`);
      await until(
        () => text().split('\n').length > before && text().endsWith('\n...'),
        describe('the next line of a block'),
      );
    },
    /** Presses Enter on what is there, and returns what that printed. */
    async submit(keys = '') {
      const before = text().length;
      child.write(`${keys}\r`);
      await prompt(before + keys.length);
      return text().slice(before).split('\n').slice(1, -1).join('\n').trim();
    },
  };
}
