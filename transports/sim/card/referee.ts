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

  flag(violation: string): void {
    if (this.violations.length < MAX_VIOLATIONS) this.violations.push(violation);
  }

  expect(condition: boolean, violation: string): boolean {
    if (!condition) this.flag(violation);
    return condition;
  }
}
