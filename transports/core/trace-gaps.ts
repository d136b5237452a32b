// Lines of our own among the tracepoint's, so that a gap also crosses ssh and enters a recording.

export interface TracerChange {
  readonly state: 'stopped' | 'resumed';
  readonly text: string;
}

export const tracerChangeLine = ({ state, text }: TracerChange): string =>
  `# mftsh ${state}: ${text}\n`;

export function tracerChangeIn(line: string): TracerChange | undefined {
  const [, state, text = ''] = /^# mftsh (stopped|resumed): (.*)/.exec(line) ?? [];
  return state === 'stopped' || state === 'resumed' ? { state, text } : undefined;
}
