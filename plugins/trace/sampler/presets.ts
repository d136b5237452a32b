import { type Context, HCR, MftshError, hex } from '../../contract/index.js';
import type { Plan, Source } from './plan.js';

const named = (...reads: string[]): Source[] => reads.map((read) => ({ name: read, read }));

function ofEachPort(context: Context, ...counters: string[]): Source[] {
  return context.device.port
    .list()
    .flatMap(({ port }) => named(...counters.map((counter) => `port${port}.${counter}`)));
}

function commands(context: Context): Source[] {
  context.need('toolsCommands');
  return [
    { name: 'command.running', read: `${hex(HCR.control)}.23:1` },
    { name: 'command.opcode', read: `${hex(HCR.control)}.0:12` },
    { name: 'command.status', read: `${hex(HCR.control)}.24:8` },
  ];
}

const PRESETS: Record<NonNullable<Plan['preset']>, (context: Context) => Source[]> = {
  temperature: () => named('temperature'),
  ports: (context) => ofEachPort(context, 'up', 'txPackets', 'rxPackets', 'rxErrors'),
  errors: (context) => ofEachPort(context, 'up', 'rxErrors', 'symbolErrors'),
  pcie: () =>
    named(
      ...[
        'rx_errors',
        'tx_errors',
        'crc_error_dllp',
        'crc_error_tlp',
        'outbound_stalled_reads',
        'outbound_stalled_writes',
      ].map((field) => `MPCNT.${field}`),
    ),
  commands,
  default: (context) =>
    context.identity().chip.commands === 'toolsHcr'
      ? commands(context)
      : [...PRESETS.ports(context), ...named('temperature')],
};

export function presetSources(context: Context, preset: Plan['preset']): Source[] {
  const sources = preset === undefined ? [] : PRESETS[preset](context);
  if (preset === undefined || sources.length > 0) return sources;
  throw new MftshError(
    'unsupported',
    `${context.device.name} has nothing for preset ${preset} to sample`,
    { hint: 'Name CR fields as sources.' },
  );
}
