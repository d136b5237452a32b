// Runs the built program so that nothing installed on the machine shapes its answers.
import { scratch } from '../support/paths.js';
import { start } from '../support/run.js';

const env = { MFTSH_VENDOR_DATA: scratch(), MFTSH_LOCK_DIR: scratch() };

export function runMftsh(args, { input = '', cwd = scratch() } = {}) {
  const { child, ended } = start(args, { env, cwd });
  // A command that reads no input may have ended already.
  child.stdin.on('error', () => undefined).end(input);
  return ended;
}
