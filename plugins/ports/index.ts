import {
  type AccessRegisters,
  type Context,
  type Methods,
  MftshError,
  PAOS,
  PPCNT_ETHERNET,
  PPCNT_INFINIBAND,
  PPCNT_INFINIBAND_WIDE,
  PPCNT_PHYSICAL,
  type Plugin,
  PortStatus,
  type RegisterLayout,
  call,
  fromFifthGeneration,
  getRegister,
  types,
  unlessRefused,
} from '../contract/index.js';

interface PortCounters {
  readonly txBytes: number | null;
  readonly rxBytes: number | null;
  readonly txPackets: number | null;
  readonly rxPackets: number | null;
  readonly rxErrors: number | null;
  readonly symbolErrors: number | null;
}

const MOST_PORTS = { adapter: 2, other: 255 };
const STATES = Object.entries(PortStatus);

function list(context: Context, among?: readonly number[]): { port: number; state: string }[] {
  const registers = context.need('registers');
  const most = context.identity().chip.kind === 'adapter' ? MOST_PORTS.adapter : MOST_PORTS.other;
  // A switch's ports have gaps between their numbers.
  return (among ?? Array.from({ length: most }, (_, index) => index + 1)).flatMap((port) => {
    const reply = unlessRefused(() => getRegister(registers, PAOS, { local_port: port }));
    return reply
      ? { port, state: STATES.find(([, code]) => code === reply.oper_status)?.[0] ?? 'unknown' }
      : [];
  });
}

/** Gives a counter by name, whole or from its halves. Undefined if the card lacks the group. */
function readGroup(
  registers: AccessRegisters,
  group: RegisterLayout,
  port: number,
): ((name: string) => number) | undefined {
  const fields = unlessRefused(() => getRegister(registers, group, { local_port: port }));
  return (
    fields &&
    ((name) =>
      fields[name] ?? (fields[`${name}_high`] ?? 0) * 2 ** 32 + (fields[`${name}_low`] ?? 0))
  );
}

function counters(context: Context, port: number): PortCounters {
  const registers = context.need('registers');
  const ethernet = readGroup(registers, PPCNT_ETHERNET, port);
  const infiniband =
    readGroup(registers, PPCNT_INFINIBAND_WIDE, port) ??
    readGroup(registers, PPCNT_INFINIBAND, port);
  const physical = readGroup(registers, PPCNT_PHYSICAL, port);
  if (!(ethernet ?? infiniband ?? physical)) {
    throw new MftshError(
      'unsupported',
      `${context.device.name} gives no counters for port ${port}`,
      { hint: 'dev.port.list() names the ports.' },
    );
  }
  // A port counts in the group of its protocol, and leaves the other at zero.
  const either = (ofEthernet: string, ofInfiniband: string, scale = 1): number | null =>
    (ethernet ?? infiniband)
      ? Math.max(ethernet?.(ofEthernet) ?? 0, (infiniband?.(ofInfiniband) ?? 0) * scale)
      : null;
  return {
    txBytes: either('a_octets_transmitted_ok', 'port_xmit_data', 4),
    rxBytes: either('a_octets_received_ok', 'port_rcv_data', 4),
    txPackets: either('a_frames_transmitted_ok', 'port_xmit_pkts'),
    rxPackets: either('a_frames_received_ok', 'port_rcv_pkts'),
    rxErrors: either('a_frame_check_sequence_errors', 'port_rcv_errors'),
    symbolErrors: physical?.('phy_symbol_errors') ?? infiniband?.('symbol_error_counter') ?? null,
  };
}

const operations = {
  list: call({
    summary: 'Lists the ports that firmware knows, with the state of each.',
    parameters: [
      {
        name: 'among',
        summary: 'The port numbers to try; all unless given.',
        optional: true,
        type: types.list(types.integer(1, MOST_PORTS.other), MOST_PORTS.other),
      },
    ],
    returns: '{ port: number; state: string }[]',
    permission: null,
    example: 'dev.port.list()',
    run: list,
  }),

  counters: call({
    summary: "Reads a port's traffic and error counters, for Ethernet or InfiniBand.",
    details: 'Past 2^53 they are rounded; dev.reg.get gives the exact halves.',
    parameters: [
      { name: 'port', summary: 'The local port number.', type: types.integer(1, MOST_PORTS.other) },
    ],
    returns:
      "Record<'txBytes' | 'rxBytes' | 'txPackets' | 'rxPackets' | 'rxErrors' | 'symbolErrors', number | null>",
    permission: null,
    example: 'dev.port.counters(1)',
    run: counters,
  }),
};

declare module '../contract/device.js' {
  interface Device {
    readonly port: Methods<typeof operations>;
  }
}

export const portsPlugin: Plugin = {
  name: 'ports',
  objects: { port: { summary: 'Network ports.', operations, support: fromFifthGeneration('cx5') } },
};
