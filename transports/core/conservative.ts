// `--conservative`: the vendor's accesses in place of our shortcuts. It lives in the environment,
// so that the processes of `run` and `--all` inherit it. A device keeps the mode it opened in.

export function isConservative(): boolean {
  return process.env.MFTSH_CONSERVATIVE === '1';
}

export function setConservative(on: boolean): void {
  process.env.MFTSH_CONSERVATIVE = on ? '1' : '';
}

/** Removes the flag, which every command takes wherever it stands, and obeys it. */
export function takeConservativeFlag(args: readonly string[]): string[] {
  const end = args.includes('--') ? args.indexOf('--') : args.length;
  const kept = args.filter((arg, index) => index > end || !/^--?conservative$/.test(arg));
  if (kept.length < args.length) setConservative(true);
  return kept;
}
