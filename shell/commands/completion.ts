import { readFileSync } from 'node:fs';
import { usageError } from '../../plugins/contract/index.js';
import { packagePath } from '../../transports/core/package.js';
import { candidates } from '../completion/candidates.js';
import type { Host } from '../host.js';

const SCRIPTS = new Map([
  ['bash', 'mftsh.bash'],
  ['zsh', '_mftsh'],
]);

/** Prints a shell's script. That script then asks, with `completion -- WORD...`, at each Tab. */
export function runCompletion({ session, output }: Host, [first = '', ...words]: string[]): number {
  const script = SCRIPTS.get(first);
  if (first === '--') {
    const found = candidates(session, words);
    if (output.json || found.length > 0) output.result(output.json ? found : found.join('\n'));
  } else if (script !== undefined && words.length === 0) {
    output.result(readFileSync(packagePath(`shell/completion/${script}`), 'utf8').trimEnd());
  } else {
    throw usageError('completion takes bash or zsh', {
      hint: 'Put "source <(mftsh completion bash)" in ~/.bashrc, or the same for zsh in ~/.zshrc.',
    });
  }
  return 0;
}
