// The prompt on the simulated lab, in a real terminal and a folder of its own.
import { MFTSH, scratch } from './paths.js';
import { openTerminal } from './terminal.js';

/** The folder is also the home. `files` are put there first. */
export async function openPrompt(t, { files, args = ['--sim'], env, ...options } = {}) {
  const cwd = scratch(files);
  const own = { HOME: cwd, MFTSH_HISTORY: `${cwd}/.history`, ...env };
  const terminal = openTerminal(t, MFTSH, args, { cwd, env: own, ...options });
  await terminal.prompt();
  return { ...terminal, cwd };
}

/** Types each line, and checks what it prints: a string exactly, or by a pattern. */
export async function checkLines(t, terminal, cases) {
  for (const [line, wanted] of cases) {
    const printed = await terminal.enter(line);
    if (typeof wanted === 'string') t.equal(printed, wanted, line);
    else t.match(printed, wanted, line);
  }
}
