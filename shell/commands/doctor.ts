import {
  type Finding,
  isLocal,
  parseCommandLine,
  refuseExtra,
} from '../../plugins/contract/index.js';
import { safeLine } from '../../transports/core/safe-text.js';
import type { Host } from '../host.js';
import { toJsonLine } from '../render/json.js';
import { table } from '../render/table.js';
import { paint } from '../render/text.js';

const STATE_COLOURS = { ok: paint.green, unavailable: paint.yellow, failed: paint.red };

/** A device elsewhere is tried only if it is the one chosen. */
export function findingsFor({ session }: Host, chosen: string | undefined): Finding[] {
  const local = (): string[] =>
    session
      .devices()
      .filter(isLocal)
      .map(({ name }) => name);
  const names = chosen === undefined ? local() : [chosen];
  // A remote device needs nothing of this host, not even root.
  const isRemote = chosen !== undefined && session.locate(chosen).transport.name === 'remote';
  return [
    ...(isRemote ? [] : session.transports.flatMap((transport) => transport.diagnose?.() ?? [])),
    ...names.flatMap((name) => {
      const { transport, spelling } = session.locate(name);
      return transport.diagnose?.(spelling) ?? [];
    }),
  ];
}

function report(findings: readonly Finding[]): string {
  const rows = findings.flatMap(({ subject, path, state, detail, nextStep }) => [
    [safeLine(subject), path, STATE_COLOURS[state](state), safeLine(detail)],
    ...(nextStep === null ? [] : [['', '', '', paint.dim(`Next: ${safeLine(nextStep)}`)]]),
  ]);
  return table(['subject', 'path', 'state', 'detail'], rows);
}

/** Exits 1 if a path that should work has failed. */
export async function runDoctor(host: Host, args: readonly string[]): Promise<number> {
  const { flags, operands } = parseCommandLine(args, { device: 'd|device=', help: 'h|help' });
  if (flags.help) {
    host.output.line('Tries each access path, with reads alone.\n\n  doctor [DEVICE]');
    return 0;
  }
  const chosen = flags.device ?? operands.shift() ?? host.options.device;
  refuseExtra(operands);
  let findings: Finding[] = [];
  await host.run(() => void (findings = findingsFor(host, chosen)));
  if (host.output.json) host.output.line(toJsonLine(findings));
  else host.output.prose(report(findings));
  return findings.some(({ state }) => state === 'failed') ? 1 : 0;
}
