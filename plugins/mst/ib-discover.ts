import { execFile } from 'node:child_process';
import { type Holding, MftshError, forget, hold } from '../contract/index.js';

export const MAX_TOPOLOGY_BYTES = 64 << 20;
const TIME_LIMIT_MINUTES = 10;

/** Runs ibnetdiscover, and gives what it printed. */
export function discover(
  program: string,
  args: readonly string[],
): Promise<{ topology: string; warnings: string[] }> {
  const options = {
    env: { ...process.env, PATH: `${process.env.PATH ?? '/usr/bin'}:/usr/sbin:/sbin` },
    maxBuffer: MAX_TOPOLOGY_BYTES,
    timeout: TIME_LIMIT_MINUTES * 60_000,
    killSignal: 'SIGKILL',
  } as const;
  return new Promise((resolve, reject) => {
    const child = execFile(program, args, options, (cause, topology, stderr) => {
      forget(running);
      const warnings = stderr.split('\n').filter(Boolean);
      if (!cause) {
        resolve({ topology, warnings });
      } else if (cause.code === 'ENOENT') {
        const hint = 'Install infiniband-diags, or give its saved output with --topo-file.';
        reject(new MftshError('missing-dependency', `${program} was not found`, { hint, cause }));
      } else if (cause.killed && cause.code === null) {
        const message = `${program} did not finish in ${TIME_LIMIT_MINUTES} minutes`;
        reject(new MftshError('timeout', message, { cause }));
      } else if (cause.signal === 'SIGINT') {
        reject(new MftshError('interrupted', 'interrupted'));
      } else {
        const reason = warnings.at(-1) ?? cause.message.trim();
        reject(new MftshError('io', `${program} failed: ${reason}`, { cause }));
      }
    });
    const running: Holding = { kind: 'resource', what: program, release: () => child.kill() };
    hold(running);
  });
}
