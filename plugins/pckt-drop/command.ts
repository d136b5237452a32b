import { setTimeout } from 'node:timers/promises';
import {
  type Command,
  deviceName,
  optionalDecimal,
  optionalNumber,
  optionalTime,
  parseChoice,
  parseCommandLine,
  refuseExtra,
  refuseFlags,
  usageError,
} from '../contract/index.js';
import type { InjectionState } from './injection.js';

const SPECS = {
  device: 'd|device=',
  port: 'p|port=',
  mode: 'm|mode=',
  count: 'n|count=',
  wait: 'wait=',
  status: 'status',
  disarm: 'disarm',
  ber: 'ber=',
  seconds: 'seconds=',
} as const;
const DEFAULT_WAIT_SECONDS = 1;
const POLL_MS = 10;

function stateText(
  { port, armed, remaining, bitErrors }: InjectionState,
  spoilt: number | undefined,
): string {
  const idle = spoilt === undefined ? 'not armed' : `${spoilt} packet(s) spoilt`;
  return `Port ${port}: ${armed ? `armed, ${remaining} packet(s) still to spoil` : idle}${bitErrors ? '; injecting bit errors' : ''}`;
}

export const pcktDropCommand: Command = {
  name: 'pckt_drop',
  summary: 'Spoils the next packets that a port sends, so that its peer drops them.',
  usage: `-d DEVICE [-p 1|2|b] [-m EDP] [--count N] [--wait SECONDS]
  pckt_drop -d DEVICE [-p PORT] --status | --disarm
  pckt_drop -d DEVICE -p PORT --ber RATE --seconds N

  -p        a port, or b for each of ports 1 and 2 that exists (the default)
  -m EDP    the only mode: an error in the next data packet
  --count   how many packets, up to 31
  --wait    how long to wait for them to go, 1 s unless given. An idle port stays armed.
  --ber     inject bit errors at this rate, such as 1e-9, for --seconds`,

  async run(args, host): Promise<void> {
    const { flags, operands } = parseCommandLine(args, SPECS);
    refuseExtra(operands);
    parseChoice(flags.mode ?? 'EDP', 'mode', ['EDP']);
    const others = [flags.status, flags.disarm, flags.ber].filter(
      (each) => each !== undefined,
    ).length;
    if (others > 1) throw usageError('Give only one of --status, --disarm and --ber');
    if (others === 1) refuseFlags(flags, ['count', 'wait'], 'goes with spoiling packets');
    const port = flags.port?.toLowerCase() === 'b' ? undefined : optionalNumber(flags.port, 'port');
    const [rate, seconds] = [
      optionalDecimal(flags.ber, 'rate'),
      optionalTime(flags.seconds, 'time'),
    ];
    if ((rate === undefined) !== (seconds === undefined))
      throw usageError('--ber and --seconds go together');
    if (rate !== undefined && port === undefined) throw usageError('--ber needs one port');
    const count = others === 0 ? (optionalNumber(flags.count, 'count') ?? 1) : undefined;
    const end =
      performance.now() + (optionalTime(flags.wait, 'wait') ?? DEFAULT_WAIT_SECONDS) * 1000;

    const { inject } = host.open(deviceName(flags.device, host), flags.status ? [] : ['inject']);
    let states: InjectionState[];
    if (count !== undefined) {
      const ports = (states = inject.drop({ port, count })).map((state) => state.port);
      while (states.some(({ armed }) => armed) && performance.now() < end) {
        await setTimeout(POLL_MS);
        states = ports.flatMap((each) => inject.status(each));
      }
    } else if (port !== undefined && rate !== undefined && seconds !== undefined) {
      states = inject.bitErrors(port, rate, seconds);
    } else {
      states = flags.disarm ? inject.disarm(port) : inject.status(port);
    }
    host.emit(states, states.map((state) => stateText(state, count)).join('\n'));
  },
};
