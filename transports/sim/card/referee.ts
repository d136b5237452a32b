import { openSync } from 'node:fs';
import { hex } from '../../core/bits.js';
import { naming, thenClose, writeAll } from '../../core/write-all.js';

const MAX_VIOLATIONS = 100;

/** Watches the host, counting its accesses and recording what real silicon might not forgive. */
export class Referee {
  /** One per read or write of the config file, whatever its length. */
  configCalls = 0;
  barAccesses = 0;
  crAccesses = 0;
  /** Who makes the current access: a process id under `sim exec`, otherwise 0. */
  actor = 0;
  readonly violations: string[] = [];
  readonly #logPath = process.env.MFTSH_SIM_ACCESS_LOG;

  /** One line for each dword that a gateway register gives or takes, if a log was asked for. */
  log(direction: 'read' | 'write', offset: number, value: number): void {
    const path = this.#logPath;
    if (!path) return;
    const line = [this.actor, this.configCalls, direction, hex(offset), hex(value)].join(' ');
    naming(path, () => {
      // Opened each time, so that the log can be moved away between two programs.
      const fd = openSync(path, 'a');
      thenClose(fd, () => writeAll(fd, `${line}\n`));
    });
  }

  flag(violation: string): void {
    if (this.violations.length < MAX_VIOLATIONS) this.violations.push(violation);
  }

  expect(condition: boolean, violation: string): boolean {
    if (!condition) this.flag(violation);
    return condition;
  }
}
