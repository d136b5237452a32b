import {
  type Command,
  MftshError,
  type Plugin,
  type View,
  delay,
  isLocal,
  optionalNumber,
  optionalTime,
  parseCommandLine,
  refuseExtra,
  usageError,
} from '../contract/index.js';
import { type CardState, Monitor, type PortState } from './monitor.js';

const PREFIXES = ['', 'k', 'M', 'G', 'T'];
const NAME_COLUMNS = 18;
const CHIP_COLUMNS = 15;

function rateText(bits: number | null): string {
  const power = Math.min(PREFIXES.length - 1, Math.max(0, Math.floor(Math.log10(bits || 1) / 3)));
  return (
    bits === null ? '-' : `${(bits / 1000 ** power).toFixed(1)} ${PREFIXES[power] ?? ''}b/s`
  ).padStart(10);
}

const showCards: View<CardState[]> = (cards, { paint, safe, sparkline, columns }) => {
  function portLine({
    port,
    state,
    txBitsPerSecond,
    rxBitsPerSecond,
    errorsPerSecond,
    errors,
  }: PortState): string {
    const trouble = `errors ${errorsPerSecond?.toFixed(1) ?? '-'}/s, ${errors ?? '-'} in all`;
    const link = (state === 'up' ? paint.green : paint.red)(state.padEnd(7));
    return `  port ${String(port).padEnd(4)}${link} tx ${rateText(txBitsPerSecond)}  rx ${rateText(rxBitsPerSecond)}  ${errorsPerSecond ? paint.red(trouble) : paint.dim(trouble)}`;
  }
  return cards
    .flatMap(({ device, chip, temperatureC, temperatures, ports, problem }) => {
      const title = `${safe(device).padEnd(NAME_COLUMNS)} `;
      const heat =
        temperatureC === null
          ? ''
          : `${temperatureC.toFixed(1).padStart(6)} °C  ${paint.cyan(sparkline(temperatures, columns - title.length - CHIP_COLUMNS - 13))}`;
      return [
        `${paint.bold(title)}${(chip ?? '').padEnd(CHIP_COLUMNS)}${heat}`,
        ...(problem === null ? [] : [`  ${paint.yellow(safe(problem))}`]),
        ...ports.map(portLine),
      ];
    })
    .join('\n');
};

const command: Command = {
  name: 'top',
  summary: 'A dashboard of every card: temperature, port state, traffic and errors.',
  usage: `[-d DEVICE]... [--interval SECONDS] [--count N]

On a terminal it runs until q. Otherwise it prints two rounds, or --count, so that rates show.`,

  async run(args, host): Promise<void> {
    const { flags, operands } = parseCommandLine(args, {
      devices: 'd|device=*',
      interval: 'interval=',
      count: 'n|count=',
    });
    refuseExtra(operands);
    const seconds = optionalTime(flags.interval, 'interval') ?? 1;
    const rounds = optionalNumber(flags.count, 'count') ?? (host.onTerminal ? Infinity : 2);
    if (rounds === 0 || seconds === 0)
      throw usageError('The count and the interval must be above 0');
    const monitors =
      flags.devices
        ?.map((name) => host.open(name))
        .map((device) => new Monitor(device.info, () => device)) ??
      host
        .devices()
        .filter(isLocal)
        .filter(({ chip, state }) => chip !== null && state !== 'virtual-function')
        .map((entry) => new Monitor(entry, () => host.open(entry.name)));
    if (monitors.length === 0) throw new MftshError('no-device', 'no card was found');

    async function* states(signal?: AbortSignal): AsyncGenerator<CardState[], void> {
      for (let round = 1; round <= rounds; round++) {
        if (round > 1) await delay(seconds * 1000, signal);
        yield monitors.map((monitor) => monitor.read());
      }
    }
    host.hidePager();
    if (rounds === Infinity) await host.showLive(states, showCards);
    else for await (const cards of states()) host.show(cards, showCards);
  },
};

export const topPlugin: Plugin = { name: 'top', commands: [command] };
