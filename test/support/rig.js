// Runs shell scripts under `mftsh sim exec`, in their own mount and network namespaces.
import { readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { MFTSH, scratch } from './paths.js';
import { run } from './run.js';

export function labCommand(cards, command) {
  const asRoot = process.geteuid() === 0 ? [] : ['--map-root-user'];
  const choices = cards.flatMap((card) => ['-d', card]);
  return ['unshare', [...asRoot, '--net', MFTSH, 'sim', 'exec', ...choices, '--', ...command]];
}

/**
 * Runs each named step in turn, in one lab and one working folder. Gives each step's `status`,
 * `stdout`, `stderr`, and the state of the `cards` after it, with the `configCalls` that it made.
 */
export function inLab(cards, steps, options = {}) {
  const out = scratch();
  const script = Object.entries(steps).map(
    ([name, command]) => `
      (set -o pipefail\n${command}\n) >${out}/${name}.stdout 2>${out}/${name}.stderr
      echo $? >${out}/${name}.status; cat $MFTSH_LAB/status.json >${out}/${name}.cards`,
  );
  const lab = run(...labCommand(cards, ['bash', '-c', script.join('\n')]), {
    cwd: scratch(),
    ...options,
  });
  if (lab.status !== 0 || readdirSync(out).length === 0) {
    throw new Error(`the lab ended with ${lab.status}: ${lab.stderr}`);
  }
  let callsSoFar = 0;
  const results = Object.keys(steps).map((name) => {
    const read = (kind) => readFileSync(join(out, `${name}.${kind}`), 'utf8');
    const state = JSON.parse(read('cards'));
    const callsBefore = callsSoFar;
    callsSoFar = state.reduce((sum, card) => sum + card.configCalls, 0);
    const result = {
      status: Number(read('status')),
      stdout: read('stdout'),
      stderr: read('stderr'),
      cards: state,
      configCalls: callsSoFar - callsBefore,
    };
    return [name, result];
  });
  return Object.fromEntries(results);
}

/** No card objected to an access, and none has a semaphore held. */
export function checkCardsContent(t, cards) {
  const complaints = cards.flatMap(({ name, violations, heldSemaphores }) =>
    [...violations, ...heldSemaphores].map((each) => `${name}: ${each}`),
  );
  t.strictSame(complaints, [], 'no objection, and no semaphore held');
}

export const checkRigClean = (t, results) =>
  checkCardsContent(t, Object.values(results).at(-1).cards);
