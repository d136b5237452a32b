// Drives a program on a real pseudo-terminal, and reads its screen.
import xterm from '@xterm/headless';
import pty from 'node-pty';
import { environment, until } from './run.js';

export const CTRL_C = '\x03';
export const CTRL_D = '\x04';
export const CTRL_U = '\x15';
export const UP = '\x1b[A';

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
    resize: (width, height) => (child.resize(width, height), screen.resize(width, height)),
    /** Types a line at the prompt, and returns what it printed. */
    async enter(line) {
      await prompt();
      const before = text().length;
      child.write(`${line}\r`);
      await prompt(before + line.length);
      return text().slice(before).split('\n').slice(1, -1).join('\n');
    },
  };
}
