import {
  type Command,
  type CommandHost,
  MftshError,
  type View,
  deviceName,
  isLocal,
  parseCommandLine,
  refuseExtra,
  usageError,
  withI2cAddress,
} from '../contract/index.js';
import type { Sensor } from './sensors.js';

interface Report {
  readonly device: string;
  readonly temperatureC: number | null;
  readonly sensors?: Sensor[];
  readonly error?: string;
}

const METRICS = [
  ['mftsh_temperature_celsius', 'temperatureC', 'The temperature of a sensor.'],
  [
    'mftsh_temperature_peak_celsius',
    'peakC',
    'The highest temperature that a sensor has recorded.',
  ],
  ['mftsh_temperature_threshold_celsius', 'thresholdC', 'The temperature at which firmware warns.'],
] as const;

function prometheusText(reports: readonly Report[]): string {
  const labels = (pairs: Record<string, string | number>): string =>
    Object.entries(pairs)
      .map(
        ([key, value]) =>
          `${key}="${String(value)
            .replace(/["\\]/g, '\\$&')
            .replace(/\p{Cc}/gu, ' ')}"`,
      )
      .join(',');
  const family = (name: string, help: string, lines: string[]): string[] => [
    `# HELP ${name} ${help}`,
    `# TYPE ${name} gauge`,
    ...lines.map((line) => name + line),
  ];
  const readings = METRICS.flatMap(([name, key, help]) =>
    family(
      name,
      help,
      reports.flatMap(({ device, sensors = [] }) =>
        sensors.flatMap((sensor, position) =>
          sensor[key] === null
            ? []
            : `{${labels({ device, sensor: sensor.name, kind: sensor.kind, index: sensor.index ?? position })}} ${sensor[key]}`,
        ),
      ),
    ),
  );
  const outcomes = reports.map(
    ({ device, error }) => `{${labels({ device })}} ${Number(error === undefined)}`,
  );
  return [
    ...readings,
    ...family('mftsh_temperature_up', 'Whether the sensors of a card could be read.', outcomes),
  ].join('\n');
}

const showSensors: View<Report> = ({ sensors = [] }, { table, safe }) =>
  table(
    ['#', 'name', 'kind', 'temp', 'peak', 'thresh'],
    sensors.map(({ name, kind, temperatureC, peakC, thresholdC }, index) => [
      String(index + 1),
      safe(name),
      kind,
      ...[temperatureC, peakC, thresholdC].map((each) => String(each ?? '-')),
    ]),
  );

function report(host: CommandHost, name: string, wantsAll: boolean): Report {
  const { temp, name: device } = host.open(name);
  if (!wantsAll) return { device, temperatureC: temp.read() };
  const sensors = temp.sensors();
  return { device, temperatureC: sensors[0]?.temperatureC ?? null, sensors };
}

/** One card's failure must not hide the others. A chip that has no public sensor is no failure. */
function reportEveryCard(
  host: CommandHost,
  wantsAll: boolean,
): { reports: Report[]; failure: MftshError | undefined } {
  const cards = host
    .devices()
    .filter(isLocal)
    .filter(({ chip, state }) => chip !== null && state !== 'virtual-function');
  if (cards.length === 0) throw new MftshError('no-device', 'no card was found');
  let failure: MftshError | undefined;
  const reports = cards.map(({ name }): Report => {
    try {
      return report(host, name, wantsAll);
    } catch (error) {
      if (!(error instanceof MftshError) || error.code === 'interrupted') throw error;
      if (error.code !== 'no-public-mechanism') failure ??= error;
      return { device: name, temperatureC: null, error: error.message };
    }
  });
  return { reports, failure };
}

export const mgetTempCommand: Command = {
  name: 'mget_temp',
  aliases: ['mstmget_temp'],
  summary: 'Prints the temperature of the chip, in whole °C.',
  usage: `-d DEVICE | --all  [-v] [-i] [--no-modules] [--prometheus]

  -v            every diode, board sensor and module: now, peak and threshold
  --all         every card. It exits 1 if one that has a public sensor fails.
  --no-modules  leave the modules out
  --prometheus  metrics for the textfile collector, of every card unless -d is given
  -i            accepted: sensors behind MTMP are always on, and no other sequence is public`,
  takesV: true,

  run(args, host): void {
    const specs = {
      device: 'd|dev|device=',
      verbose: 'v',
      initialise: 'i',
      all: 'all',
      noModules: 'no-modules',
      prometheus: 'prometheus',
      i2c: 's=',
    } as const;
    const { flags, operands } = parseCommandLine(args, specs);
    refuseExtra(operands);
    if (flags.all && flags.device !== undefined) throw usageError('Give either -d or --all');
    const wantsAll = flags.verbose ?? flags.prometheus ?? false;
    const everyCard = flags.all ?? (flags.prometheus && flags.device === undefined);
    if (everyCard && flags.i2c !== undefined) throw usageError('-s goes with one I2C bus, in -d');
    const name = (): string => withI2cAddress(deviceName(flags.device, host), flags.i2c);
    const found = everyCard
      ? reportEveryCard(host, wantsAll)
      : { reports: [report(host, name(), wantsAll)], failure: undefined };
    const reports = found.reports.map((each) =>
      each.sensors && flags.noModules
        ? { ...each, sensors: each.sensors.filter(({ kind }) => kind !== 'module') }
        : each,
    );
    if (flags.initialise) host.warn('-i is not needed: these sensors are always on');
    if (flags.prometheus) {
      host.emit(reports, prometheusText(reports));
      return;
    }
    for (const each of reports) {
      host.show(each, ({ device, temperatureC, error }, kit) => {
        const reading =
          error === undefined ? String(Math.trunc(temperatureC ?? NaN)) : `-  (${kit.safe(error)})`;
        if (flags.verbose && error === undefined)
          return (everyCard ? `${kit.safe(device)}\n` : '') + showSensors(each, kit);
        return everyCard ? `${kit.safe(device).padEnd(17)} ${reading}` : reading;
      });
    }
    if (found.failure) throw found.failure;
  },
};
